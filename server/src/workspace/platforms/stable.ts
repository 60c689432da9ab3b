import { isDeepStrictEqual } from "node:util";
import { obtain } from "../../../../shared/src/collections";
import type { Cfg } from "../../frontend/cfg";

const outcomes = new WeakMap<object, Map<string, Cfg>>();

/** Later stages cache by a CFG's identity, so a rewrite of `source` that equals the last one is given as that object. */
export function stable(source: object, purpose: string, cfg: Cfg): Cfg {
  const known = obtain(outcomes, source, () => new Map());
  if (!isDeepStrictEqual(known.get(purpose), cfg)) known.set(purpose, cfg);
  return known.get(purpose)!;
}
