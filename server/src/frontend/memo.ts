/**
 * What lets work be reused across units and edits. Reading a declaration is a function of its tokens and of what its
 * names resolve to, so a result holds wherever those names resolve to the same fingerprints.
 */
import type { Context, Surroundings } from "./lower/context";
import { digest } from "./syntax/top-level";

export interface Dependencies {
  /** In the order in which they were asked for. */
  names: string[];
  /** Empty for a name that is not declared. */
  fingerprints: string[];
}

export function dependenciesOf(context: Context): Dependencies {
  const names = [...context.asked.keys()];
  return { names, fingerprints: names.map((name) => context.asked.get(name)?.fingerprint ?? "") };
}

export function stillHold({ names, fingerprints }: Dependencies, file: Surroundings): boolean {
  return names.every((name, index) => (file.resolve(name)?.fingerprint ?? "") === fingerprints[index]);
}

export function fingerprintOf(content: string, { fingerprints }: Dependencies): string {
  return digest(`${content}\n${fingerprints.join(" ")}`);
}

/** A map that forgets what has not been used for a long time. */
export class Recent<Value> {
  private young = new Map<string, Value>();
  private old = new Map<string, Value>();

  constructor(private readonly generationSize: number) {}

  get(key: string): Value | undefined {
    const value = this.young.get(key);
    if (value !== undefined) return value;
    const aged = this.old.get(key);
    if (aged !== undefined) this.set(key, aged);
    return aged;
  }

  set(key: string, value: Value): void {
    if (this.young.size >= this.generationSize) [this.old, this.young] = [this.young, new Map()];
    this.young.set(key, value);
  }
}
