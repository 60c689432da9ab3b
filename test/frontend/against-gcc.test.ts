/** Sizes, layouts and constants are compared with what a program built by gcc prints. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { compileC, compileUnits } from "../support/compile";
import { project } from "../support/product";
import { randomSource } from "../support/random";

function runWithGcc(source: string) {
  const program = join(project(), "program");
  execFileSync("gcc", ["-w", "-Wno-packed-bitfield-compat", "-std=gnu2x", "-xc", "-", "-o", program], {
    input: source,
  });
  return execFileSync(program, { encoding: "utf8" }).trim().split("\n");
}

async function agreeOn(declarations: string, expressions: string[]) {
  const source = `${declarations}\nlong long values[] = {\n${expressions.map((text) => `(${text})`).join(",\n")} };\n`;
  const printed = runWithGcc(`${source} int printf(const char *, ...);
    int main(void) { for (int i = 0; i < ${expressions.length}; i++) printf("%lld\\n", values[i]); }`);
  const [unit] = await compileUnits(source);
  assert.deepEqual(unit.notes, []);
  const { initializer } = unit.variables.find(({ variable }) => variable.name === "values")!.variable;
  const folded = initializer.map((step) =>
    step.kind === "assign" && step.value.kind === "integer" ? step.value.value : "?",
  );
  const labelled = (values: unknown[]) => expressions.map((text, index) => `${text} is ${values[index]}`);
  assert.deepEqual(labelled(folded), labelled(printed));
}

const listOf = (text: string) => text.split(/\s*;\s*/).filter(Boolean);
const sizesOf = (types: string[]) => types.flatMap((type) => [`sizeof(${type})`, `_Alignof(${type})`]);

describe("the front end agrees with gcc", () => {
  before(function () {
    if (process.arch !== "x64" || process.platform !== "linux") this.skip();
  });

  it("on the system's types", async () => {
    const headers =
      "pthread semaphore signal setjmp stdio stdarg stddef stdatomic threads dirent sys/stat sys/epoll netinet/in";
    const types = `pthread_mutex_t; pthread_cond_t; pthread_rwlock_t; pthread_attr_t; __pthread_unwind_buf_t; sem_t; mtx_t;
      siginfo_t; struct sigaction; ucontext_t; jmp_buf; FILE; va_list; max_align_t; atomic_flag; struct dirent; struct stat;
      struct epoll_event; struct sockaddr_in6; struct sockaddr_storage; fd_set; register_t`;
    await agreeOn(
      headers
        .split(" ")
        .map((name) => `#include <${name}.h>`)
        .join("\n"),
      sizesOf(listOf(types)),
    );
  });

  it("on declarators and unusual types", async () => {
    const declarations = `typedef int T; typedef T Row[3]; typedef int Wide __attribute__((aligned(16)));
      typedef float Four __attribute__((vector_size(16))); enum __attribute__((packed)) small { A, B = 200 };
      enum big { C = 1L << 40 }; struct tail { char c; long rest[]; }; struct empty {};
      struct outer { char c; union { short s; struct { char x; long y; }; }; _Alignas(32) char z; struct tail *p[2][3]; };
      int sparse[] = { 1, [7] = 2, 3 }; char text[] = "a\\n" "é"; int wide[] = L"ab"; Row rows[] = { 1, 2, 3, 4 };
      struct { char name[4]; int n; } pairs[] = { "ab", 1, "cd", 2, { "ef" } };`;
    const types = `T *[4]; T (*)[4]; T (*[5])(T); Row[2]; Wide; Four; enum small; enum big; struct tail; struct empty;
      struct outer; long double; unsigned __int128; double _Complex; _Atomic(long); typeof(Row); long unsigned long int;
      _Atomic struct { char a[2]@ }; T const *volatile[2]`;
    const others = `sizeof sparse; sizeof text; sizeof wide; sizeof rows; sizeof pairs; sizeof((char[]){1, 2, 3});
      __builtin_offsetof(struct outer, y); __builtin_offsetof(struct outer, p[1][2]); (long)&((struct outer *)0)->z`;
    await agreeOn(declarations, [...sizesOf(listOf(types)).map((text) => text.replace("@", ";")), ...listOf(others)]);
  });

  it("on constant expressions", async () => {
    const expressions = `-1 < 0u; -1 < 0L; -1L < 0u; -7 / 2; -7 % 2; -8 >> 1; 1u << 31; ~0u; ~0ul >> 1; (char)200; (_Bool)0.5;
      (unsigned char)-1 + 1; 0x80000000 > 0; sizeof 2147483648; sizeof 0xffffffff; 017; 0b101; 1'000; 'a'; '\\377'; 'ab'; L'é';
      (int)2.9; (int)-2.9; (int)0x1.8p4; 1.5f * 2 == 3; 1 ? 2 : 3 ? 4 : 5; 0 ?: 7; 0 && 1 / 0; 1 || 1 / 0; !!3 + -+2;
      (T)-1 + (T)+1; (A)-1; (A)*2; sizeof(T) * 2; sizeof (A) + 1; sizeof -A; sizeof(1 ? 'a' : 2L); sizeof u"ab"; B; C;
      _Generic(1L, int: 1, long: 2, long long: 3); _Generic("", char *: 1, default: 2); _Generic((const T)0, T: 1, default: 2);
      _Generic(1u + 1L, long: 1, default: 2); _Generic((const char *)"", char *: 1, const char *: 2);
      __builtin_types_compatible_p(T, short); __builtin_types_compatible_p(char, signed char);
      __builtin_choose_expr(0, 1, 2); __builtin_constant_p(A + 1); __builtin_clz(8); __builtin_ctzl(8); __builtin_bswap16(258)`;
    await agreeOn("typedef short T; enum { A = 5, B, C = B * 2 };", listOf(expressions));
  });

  it("on generated arithmetic", async () => {
    const { below, pick } = randomSource(1);
    const types = listOf("char; unsigned char; short; unsigned short; int; unsigned; long; unsigned long; _Bool");
    const generate = (depth: number): string => {
      if (depth === 0) return pick(["0", "1", "7", "255", "65536u", "0x7fffffff", "0xffffffff", "3000000000", "9ul"]);
      const [a, b] = [generate(depth - 1), generate(below(depth))];
      const operator = pick(listOf("+; -; *; &; |; ^; <; >=; ==; !=; &&; ||"));
      const forms = [
        `${a} ${operator} ${b}`,
        `(${a} ${operator} ${b})`,
        `(${pick(types)})${a}`,
        `${pick([..."-~!"])} ${a}`,
      ];
      return pick([...forms, `(${a} ? ${b} : ${generate(0)})`, `(${a} >> ${below(8)})`, `${a} / 7`]);
    };
    await agreeOn(
      "",
      Array.from({ length: 400 }, () => generate(4)),
    );
  });

  it("on generated records, bit by bit", async () => {
    const records = generateRecords(Number(process.env.SEED ?? 1), 250);
    const declarations = records.map(({ text }) => text).join("\n");
    const probes = records.flatMap(({ type, members }) => [
      `printf("${type} %zu %zu\\n", sizeof(${type}), _Alignof(${type}));`,
      ...members.map(({ name, isBitField }) =>
        isBitField
          ? `{ ${type} v; memset(&v, 0, sizeof v); v.${name} = 1; printf("${type} ${name} %d\\n", first_bit((char *)&v)); }`
          : `printf("${type} ${name} %zu\\n", 8 * __builtin_offsetof(${type}, ${name}));`,
      ),
    ]);
    const printed = runWithGcc(`#include <stdio.h>\n#include <string.h>\n${declarations}
      int first_bit(char *bytes) { int bit = 0; while (!(bytes[bit / 8] >> bit % 8 & 1)) bit++; return bit; }
      int main(void) { ${probes.join("\n")} }`);

    const program = await compileC(
      `${declarations}\n${records.map(({ type }, index) => `${type} v${index};`).join("\n")}`,
    );
    const ours = records.flatMap(({ type }, index) => {
      const { size, align } = program.variables.get(`v${index}`)!.variable.type;
      const { fields } = program.records.get(type)!;
      return [
        `${type} ${size} ${align}`,
        ...fields.map(({ name, offset, bits }) => `${type} ${name} ${8 * offset + (bits?.shift ?? 0)}`),
      ];
    });
    const wrong = ours.findIndex((line, index) => line !== printed[index]);
    assert.equal(ours[wrong], printed[wrong], records.find(({ type }) => ours[wrong]?.startsWith(`${type} `))?.text);
    assert.equal(ours.length, printed.length);
  });
});

function generateRecords(seed: number, count: number) {
  const { below, pick } = randomSource(seed);
  const integers = Object.entries({ _Bool: 1, char: 8, "unsigned short": 16, int: 32, unsigned: 32, "long long": 64 });
  const attribute = () =>
    pick(["", "", "", "", "", "", "__attribute__((packed))", `__attribute__((aligned(${1 << below(5)})))`]);
  const records: { type: string; text: string; members: { name: string; isBitField: boolean }[] }[] = [];
  while (records.length < count) {
    const type = `${pick(["struct", "struct", "struct", "union"])} r${records.length}`;
    const members = Array.from({ length: 1 + below(6) }, (_, index) => ({
      name: `m${index}`,
      isBitField: below(2) === 0,
    }));
    const lines = members.map(({ name, isBitField }) => {
      const [integer, bits] = pick(integers);
      const padding = below(6) === 0 ? `${integer} : ${pick([0, below(bits)])};` : "";
      if (isBitField) return `${padding} ${integer} ${name} : ${1 + below(bits)} ${attribute()};`;
      const base = pick([
        integer,
        integer,
        "void *",
        "long double",
        records[below(Math.min(records.length, 20))]?.type ?? "float",
      ]);
      return `${padding} ${base} ${name}${pick(["", "", "[3]"])} ${attribute()};`;
    });
    const text = `${type} { ${lines.join(" ")} } ${attribute()};`;
    const packed = below(6) === 0 ? `#pragma pack(push, ${1 << below(4)})\n${text}\n#pragma pack(pop)` : text;
    records.push({ type, text: packed, members });
  }
  return records;
}
