/** C's keywords in all their spellings, and what kind of token a text is. */

export type Role =
  | "storage"
  | "qualifier"
  | "basic"
  | "tag"
  /** Takes a type or an expression in parentheses and names a type. */
  | "typeof"
  /** Takes parentheses and says something about a declaration. */
  | "attribute"
  | "asm"
  | "assertion"
  | "operator"
  | "statement";

export interface Keyword {
  role: Role;
  /** The usual spelling. */
  name: string;
}

/** Other spellings follow the usual one after "=". */
const SPELLINGS: Record<Role, string> = {
  storage: `typedef extern static auto register inline=__inline=__inline__=__forceinline _Noreturn
    _Thread_local=__thread __extension__`,
  qualifier: `const=__const=__const__ volatile=__volatile=__volatile__ _Atomic
    restrict=__restrict=__restrict__=_Nonnull=_Nullable=_Null_unspecified=__seg_fs=__seg_gs=__unaligned=__ptr32=__ptr64=__w64`,
  basic: `void char=__int8 short=__int16 int=__int32 __int64 long float double signed=__signed=__signed__ unsigned _Bool __int128 __auto_type
    _Complex=__complex=__complex__ _Float16=__fp16=__bf16 _Float32=_Decimal32 _Float64=_Float32x=_Decimal64
    _Float128=_Float64x=__float128=__float80=_Decimal128`,
  tag: "struct union enum",
  typeof: "typeof=__typeof=__typeof__ typeof_unqual=__typeof_unqual=__typeof_unqual__ _BitInt",
  attribute: "__attribute__=__attribute __declspec=_declspec __pragma _Alignas=alignas",
  asm: "asm=__asm=__asm__",
  assertion: "_Static_assert=static_assert",
  operator: "sizeof _Alignof=alignof=__alignof=__alignof__=__ALIGNOF__ __real__=__real __imag__=__imag",
  statement: "if else while do for switch case default break continue return goto __label__",
};

const KEYWORDS = new Map<string, Keyword>();
for (const [role, list] of Object.entries(SPELLINGS) as [Role, string][]) {
  for (const entry of list.split(/\s+/)) {
    const spellings = entry.split("=");
    for (const spelling of spellings) KEYWORDS.set(spelling, { role, name: spellings[0] });
  }
}

/** Keywords since C23, which older programs use as names. They count only before another word. */
export const NEW_STORAGE_WORDS = new Set(["thread_local", "constexpr"]);

/** Starts the text of a token that is passed over as an attribute is. The rest of the text is the word that stood there. */
export const DECORATION = "#decoration ";

export function isDecoration(text: string): boolean {
  return text.charCodeAt(0) === 35 && text.startsWith(DECORATION);
}

export function keywordOf(text: string): Keyword | undefined {
  return KEYWORDS.get(text);
}

export function roleOf(text: string): Role | undefined {
  return KEYWORDS.get(text)?.role;
}

/** A name or a keyword. */
export function isWord(text: string): boolean {
  const code = text.charCodeAt(0);
  const letter = code | 32;
  const startsWord = (letter >= 97 && letter <= 122) || code === 95 || code === 36 || code === 92 || code > 127;
  return startsWord && !isString(text) && !isCharacter(text);
}

export function isName(text: string): boolean {
  return isWord(text) && !KEYWORDS.has(text);
}

export function isString(text: string): boolean {
  return text.length > 1 && text.charCodeAt(text.length - 1) === 34;
}

export function isCharacter(text: string): boolean {
  return text.length > 2 && text.charCodeAt(text.length - 1) === 39;
}

export function isNumber(text: string): boolean {
  const code = text.charCodeAt(text.charCodeAt(0) === 46 ? 1 : 0);
  return code >= 48 && code <= 57;
}

export function isPragma(text: string): boolean {
  return text.charCodeAt(0) === 35 && text.startsWith("#pragma");
}
