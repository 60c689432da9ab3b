/** In how many of its contexts a thread holds each lock on entry. The counts follow contexts as they come and go. */
import { lockOf } from "../locks/identity";
import type { Term } from "../terms";
import { Sources } from "../tracking";
import type { World } from "../world";
import type { Context } from "./context";

function add<K>(counts: Map<K, number>, key: K, step: number): void {
  const count = (counts.get(key) ?? 0) + step;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

export class Holdings {
  private readonly byName = new Map<Term, number>();
  private readonly byFamily = new Map<string, number>();
  private readonly sources = new Sources<string>();

  count(world: World, { entry }: Context, step: 1 | -1): void {
    const { held } = entry.situation;
    if (held.length === 0) return;
    for (const { names } of held) add(this.byName, names[0], step);
    for (const family of new Set(held.map(({ names }) => lockOf(world, names[0]).family))) {
      add(this.byFamily, family, step);
      this.sources.change(family);
    }
  }

  contextsHolding(family: string): number {
    this.sources.read(family);
    return this.byFamily.get(family) ?? 0;
  }

  heldInMoreThan(contexts: number): Term[] {
    return [...this.byName].flatMap(([name, count]) => (count > contexts ? [name] : []));
  }
}
