/** Reads the versioned JSON files that people edit, and says where one is wrong. Comments are allowed. */
import { getNodeValue, type Node } from "jsonc-parser";
import { errorAt, type JsonSource, parseJsonTree } from "../inputs/json";

/** One value in a file. Each accessor throws an `InputError` that names the place if the value is not of its kind. */
export class JsonValue {
  constructor(
    private readonly source: JsonSource,
    private readonly node: Node,
    private readonly name: string,
  ) {}

  fail(problem: string): never {
    throw errorAt(this.source, this.node.offset, `${this.name} ${problem}`);
  }

  get isString(): boolean {
    return this.node.type === "string";
  }

  get isObject(): boolean {
    return this.node.type === "object";
  }

  get isList(): boolean {
    return this.node.type === "array";
  }

  string(): string {
    return this.isString ? this.node.value : this.fail("must be a string");
  }

  boolean(): boolean {
    return this.node.type === "boolean" ? this.node.value : this.fail("must be true or false");
  }

  integer(least = -Infinity): number {
    const value = getNodeValue(this.node);
    if (!Number.isInteger(value)) this.fail("must be a whole number");
    return value >= least ? value : this.fail(`must be at least ${least}`);
  }

  oneOf<Choice extends string>(choices: readonly Choice[]): Choice {
    return choices.includes(this.node.value) ? this.node.value : this.fail(`must be one of ${choices.join(", ")}`);
  }

  items(): JsonValue[] {
    if (this.node.type !== "array") this.fail("must be a list");
    return (this.node.children ?? []).map((item) => new JsonValue(this.source, item, `each item of ${this.name}`));
  }

  /** With `known`, any other key is an error, since a misspelt setting would do nothing in silence. */
  members(known?: readonly string[]): Map<string, JsonValue> {
    if (this.node.type !== "object") this.fail("must be an object");
    const members = new Map<string, JsonValue>();
    for (const property of this.node.children ?? []) {
      const [key, value] = property.children!;
      if (known && !known.includes(key.value)) {
        throw errorAt(this.source, key.offset, `unknown key "${key.value}"; the keys here are ${known.join(", ")}`);
      }
      members.set(key.value, new JsonValue(this.source, value, `"${key.value}"`));
    }
    return members;
  }

  member(key: string): JsonValue {
    return this.members().get(key) ?? this.fail(`needs "${key}"`);
  }
}

export function parseVersioned(file: string, text: string, newest: number): JsonValue {
  const source = { file, text };
  const root = new JsonValue(source, parseJsonTree(source), "the file");
  const stated = root.members().get("version");
  if (stated && stated.integer(1) > newest) {
    stated.fail(`is ${stated.integer()}, and this Locksight reads versions up to ${newest}`);
  }
  return root;
}
