/** Random macro definitions, uses and conditions, most of which gcc accepts. */
import type { Random } from "./support";

const OBJECTS = ["A", "B", "AB", "E"];
/** Each macro keeps its parameters, so that most calls fit. */
const FUNCTIONS = { F: "a", G: "a,b", FA: "a", V: "a,...", W: "...", N: "" };
const PLAIN = ["x", "y", "1", "+", "-", '"s\\n"', "'\"'", "1.e+3", ";"];
const NUMBERS = `0 1 2 7 63 -1 0u 1U 3ul 010 0x7fffffffffffffff 0xffffffffffffffff 'a' '\\377' L'\\377' '\\n' unknown
  defined(A) defined\tF 0b11`.split(/[ \n]+/);
const OPERATORS = "+ - * / % << >> < > <= >= == != & | ^ && ||".split(" ");

function sequence(random: Random, depth: number, parameters: string[]): string {
  return random.several(0, 4, () => item(random, depth, parameters)).join(random.pick([" ", " ", "  ", "/**/"]));
}

function item(random: Random, depth: number, parameters: string[]): string {
  const name = random.pick(Object.keys(FUNCTIONS));
  const operand = () => random.pick([...parameters, ...parameters, "A", "B", "F", "x"]);
  const argument = () => sequence(random, depth - 1, parameters);
  switch (random.below(depth > 0 ? 11 : 6)) {
    case 0:
      return random.pick(PLAIN);
    case 1:
      return random.pick([...OBJECTS, name]);
    case 2:
    case 3:
      return operand();
    case 4:
      return parameters.length > 0 ? random.several(2, 3, operand).join(random.pick(["##", " ## "])) : "x";
    case 5:
      return parameters.length > 0 ? `#${random.pick(parameters)}` : "y";
    case 6:
      return `(${argument()})`;
    case 7:
      if (!parameters.includes("__VA_ARGS__")) return "z";
      return random.pick([`__VA_OPT__(${sequence(random, 0, parameters)})`, "(x , ## __VA_ARGS__)"]);
    default: {
      const fixed = FUNCTIONS[name].match(/\w/g)?.length ?? 0;
      const args = random.several(fixed, FUNCTIONS[name].includes("...") ? 3 : fixed, argument);
      return `${name}${random.pick(["", " "])}(${args.join(random.pick([",", ", "]))})`;
    }
  }
}

export function definition(random: Random, name = random.pick([...OBJECTS, ...Object.keys(FUNCTIONS)])): string {
  const list = FUNCTIONS[name];
  const parameters = list?.replace("...", "__VA_ARGS__").match(/\w+/g) ?? [];
  const body = name === "E" ? "" : sequence(random, 1, parameters);
  return `#undef ${name}\n#define ${name}${list === undefined ? "" : `(${list})`} ${body}\n`;
}

export function use(random: Random): string {
  return `${sequence(random, 2, [])} ;\n`;
}

export function macroProgram(random: Random): string {
  const definitions = [...OBJECTS, ...Object.keys(FUNCTIONS)].map((name) => definition(random, name));
  return [...definitions, ...random.several(3, 6, () => use(random))].join("");
}

export function condition(random: Random, depth = 3): string {
  const inner = () => condition(random, depth - 1);
  switch (depth === 0 ? 0 : random.below(7)) {
    case 0:
      return random.pick(NUMBERS);
    case 1:
      return `${random.pick(["-", "~", "!", "+"])} ${inner()}`;
    case 2:
      return `(${inner()} ? ${inner()} : ${inner()})`;
    case 3:
      return `(${inner()})`;
    default: {
      const operator = random.pick(OPERATORS);
      return `${inner()} ${operator} ${"/%".includes(operator) ? `((${inner()}) | 1)` : inner()}`;
    }
  }
}
