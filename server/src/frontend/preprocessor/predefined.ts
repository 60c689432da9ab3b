/** The macros that a unit starts with: those of its target, mostly as gcc 12 has them, then the user's `-D` and `-U`. */

import { DEFAULT_TARGET, type Sizes, sizesOf, type Target } from "../target";
import type { UnitFlags } from "./flags";
import { targetMacros } from "./target-macros";

/** Lists are "NAME VALUE" pairs, parted by semicolons. */
const COMMON = `__STDC__ 1; __STDC_HOSTED__ 1; __NO_INLINE__ 1; __CHAR_BIT__ 8;
  __DATE__ "Jan  1 1970"; __TIME__ "00:00:00"; __TIMESTAMP__ "Thu Jan  1 00:00:00 1970";
  __ORDER_LITTLE_ENDIAN__ 1234; __ORDER_BIG_ENDIAN__ 4321; __ORDER_PDP_ENDIAN__ 3412;
  __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__; __FLOAT_WORD_ORDER__ __ORDER_LITTLE_ENDIAN__; __BIGGEST_ALIGNMENT__ 16;
  __ATOMIC_RELAXED 0; __ATOMIC_CONSUME 1; __ATOMIC_ACQUIRE 2; __ATOMIC_RELEASE 3; __ATOMIC_ACQ_REL 4;
  __ATOMIC_SEQ_CST 5; __GCC_ATOMIC_TEST_AND_SET_TRUEVAL 1; __USER_LABEL_PREFIX__; __REGISTER_PREFIX__;
  __PRAGMA_REDEFINE_EXTNAME 1; __GCC_ASM_FLAG_OUTPUTS__ 1; __FINITE_MATH_ONLY__ 0; __GCC_IEC_559 2;
  __GCC_IEC_559_COMPLEX 2; __FLT_RADIX__ 2; __FLT_EVAL_METHOD__ 0; __FLT_EVAL_METHOD_TS_18661_3__ 0;
  __DECIMAL_DIG__ __LDBL_DECIMAL_DIG__; __SIZEOF_SHORT__ 2; __SIZEOF_INT__ 4; __SIZEOF_LONG_LONG__ 8;
  __SIZEOF_WCHAR_T__ 4; __SIZEOF_WINT_T__ 4; __SIZEOF_FLOAT__ 4; __SIZEOF_DOUBLE__ 8;
  __SCHAR_MAX__ 0x7f; __SHRT_MAX__ 0x7fff; __INT_MAX__ 0x7fffffff;
  __LONG_LONG_MAX__ 0x7fffffffffffffffLL; __SCHAR_WIDTH__ 8; __SHRT_WIDTH__ 16; __INT_WIDTH__ 32;
  __LONG_LONG_WIDTH__ 64; __WINT_MIN__ 0U; __SIG_ATOMIC_MIN__ (-__SIG_ATOMIC_MAX__ - 1);
  __CHAR16_TYPE__ short unsigned int; __CHAR32_TYPE__ unsigned int`;

const FLOAT_PROPERTIES = "MANT_DIG DIG DECIMAL_DIG MIN_EXP MIN_10_EXP MAX_EXP MAX_10_EXP MAX MIN EPSILON DENORM_MIN";
const FLOATS = {
  FLT: `24 6 9 (-125) (-37) 128 38 3.40282346638528859811704183484516925e+38F
    1.17549435082228750796873653722224568e-38F 1.19209289550781250000000000000000000e-7F
    1.40129846432481707092372958328991613e-45F`,
  DBL: `53 15 17 (-1021) (-307) 1024 308 ((double)1.79769313486231570814527423731704357e+308L)
    ((double)2.22507385850720138309023271733240406e-308L) ((double)2.22044604925031308084726333618164062e-16L)
    ((double)4.94065645841246544176568792868221372e-324L)`,
  LDBL: `64 18 21 (-16381) (-4931) 16384 4932 1.18973149535723176502126385303097021e+4932L
    3.36210314311209350626267781732175260e-4932L 1.08420217248550443400745280086994171e-19L
    3.64519953188247460252840593361941982e-4951L`,
};

const VERSIONS: [RegExp, string][] = [
  [/199409$/, "199409L"],
  [/(?:99|9x)$/, "199901L"],
  [/(?:11|1x)$/, "201112L"],
  [/2x$/, "202000L"],
  [/2[3-9y]$/, "202311L"],
];

/** The text of a header that defines the compiler's macros. */
export function predefinedMacros({ standard = "gnu17", target = DEFAULT_TARGET }: UnitFlags): string {
  return [
    ...`${COMMON};${targetMacros(target)}`.split(";"),
    ...standardMacros(standard, target.system === "linux"),
    ...sizeMacros(sizesOf(target)),
    ...integerMacros(target),
    ...floatMacros(),
    ...[1, 2, 4, 8].map((bytes) => `__GCC_HAVE_SYNC_COMPARE_AND_SWAP_${bytes} 1`),
    ..."BOOL CHAR CHAR16_T CHAR32_T WCHAR_T SHORT INT LONG LLONG POINTER"
      .split(" ")
      .map((type) => `__GCC_ATOMIC_${type}_LOCK_FREE 2`),
  ]
    .map((macro) => `#define ${macro.trim()}\n`)
    .join("");
}

/** The text of a header that does what `-D` and `-U` ask. */
export function commandLineMacros({ defines, undefines }: UnitFlags): string {
  const lines = [
    ...defines.map((define) => `#define ${define.includes("=") ? define.replace("=", " ") : `${define} 1`}`),
    ...undefines.map((name) => `#undef ${name}`),
  ];
  // The empty line keeps a value that ends in a backslash from swallowing the next.
  return lines.map((line) => `${line.replace(/[\r\n].*/s, "")}\n\n`).join("");
}

function standardMacros(standard: string, isLinux: boolean): string[] {
  const strict = !standard.startsWith("gnu");
  const macros = strict ? ["__STRICT_ANSI__ 1"] : [];
  if (!strict && isLinux) macros.push("linux 1", "unix 1");
  if (/(?:89|90)$/.test(standard)) return [...macros, "__GNUC_GNU_INLINE__ 1"];
  const version = VERSIONS.find(([pattern]) => pattern.test(standard))?.[1] ?? "201710L";
  if (!strict || version >= "2011") macros.push("__STDC_UTF_16__ 1", "__STDC_UTF_32__ 1");
  if (version >= "2023") macros.push("true 1", "false 0");
  return [...macros, `__STDC_VERSION__ ${version}`, "__GNUC_STDC_INLINE__ 1"];
}

function sizeMacros({ long, pointer, longDouble, unsignedChar }: Sizes): string[] {
  const macros = [
    `__SIZEOF_LONG__ ${long}`,
    `__LONG_WIDTH__ ${long * 8}`,
    `__LONG_MAX__ 0x7${"f".repeat(long * 2 - 1)}L`,
    `__SIZEOF_LONG_DOUBLE__ ${longDouble}`,
    ...["POINTER", "SIZE_T", "PTRDIFF_T"].map((type) => `__SIZEOF_${type}__ ${pointer}`),
  ];
  if (pointer === 8) macros.push("__SIZEOF_INT128__ 16");
  if (long === 8) macros.push("_LP64 1", "__LP64__ 1");
  if (unsignedChar) macros.push("__CHAR_UNSIGNED__ 1");
  return macros;
}

function integerMacros(target: Target): string[] {
  const { long, pointer } = sizesOf(target);
  const word = pointer * 8;
  const unsignedWideCharacters = target.processor === "arm" || target.processor === "aarch64";
  const type = (name: string, bits: number, unsigned: boolean, withConstant = false): string[] =>
    integerType(name, bits, unsigned, withConstant, long === 8 ? "L" : "LL");
  const macros = [
    ...type("SIZE", word, true),
    ...type("PTRDIFF", word, false),
    ...type("WCHAR", 32, unsignedWideCharacters),
    `__WCHAR_MIN__ ${unsignedWideCharacters ? "0U" : "(-__WCHAR_MAX__ - 1)"}`,
    ...type("WINT", 32, true),
    ...type("SIG_ATOMIC", 32, false),
  ];
  for (const unsigned of [false, true]) {
    const int = unsigned ? "UINT" : "INT";
    macros.push(...type(`${int}PTR`, word, unsigned), ...type(`${int}MAX`, 64, unsigned, true));
    for (const bits of [8, 16, 32, 64]) {
      macros.push(
        ...type(`${int}${bits}`, bits, unsigned, true),
        ...type(`${int}_LEAST${bits}`, bits, unsigned),
        ...type(`${int}_FAST${bits}`, bits === 8 ? 8 : Math.max(bits, word), unsigned),
      );
    }
  }
  return macros;
}

/** `wide` is the suffix of the type that has 64 bits. */
function integerType(name: string, bits: number, unsigned: boolean, withConstant: boolean, wide: string): string[] {
  const size = bits === 16 ? "short " : bits === 64 ? "long ".repeat(wide.length) : "";
  const type = bits === 8 ? `${unsigned ? "unsigned" : "signed"} char` : `${size}${unsigned ? "unsigned " : ""}int`;
  const suffix = (unsigned && bits >= 32 ? "U" : "") + (bits === 64 ? wide : "");
  const max = `0x${unsigned ? "f" : "7"}${"f".repeat(bits / 4 - 1)}${suffix}`;
  const macros = [`__${name}_TYPE__ ${type}`, `__${name}_MAX__ ${max}`, `__${name}_WIDTH__ ${bits}`];
  return withConstant ? [...macros, `__${name}_C(c) c${suffix && ` ## ${suffix}`}`] : macros;
}

function floatMacros(): string[] {
  return Object.entries(FLOATS).flatMap(([type, list]) => {
    const values = list.split(/\s+/);
    return [
      ...FLOAT_PROPERTIES.split(" ").map((property, index) => `__${type}_${property}__ ${values[index]}`),
      ...["DENORM", "INFINITY", "QUIET_NAN"].map((feature) => `__${type}_HAS_${feature}__ 1`),
    ];
  });
}
