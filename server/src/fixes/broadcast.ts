/** Wakes every waiter, where a signal that wakes only one leaves another asleep for ever. */
import { broadcastFor } from "../model/spellings";
import { directCalls } from "./events";
import type { Attempt, Task } from "./fix";
import { Irrelevant, refuse } from "./refusal";
import { Patch } from "./text/patch";

export function broadcast({ defect, sources }: Task): Attempt[] {
  const signals = defect.sites.flatMap(({ role, point }) => {
    const cfg = role === "waker" ? sources.program.functions.get(point.owner)?.cfg : undefined;
    const call = cfg && directCalls(cfg).find(({ first }) => first === point.first);
    const replacement = call && broadcastFor(call.name);
    return replacement ? [{ point, replacement }] : [];
  });
  if (signals.length === 0) throw new Irrelevant("no signal is the cause");
  return signals.map(({ point, replacement }) => () => {
    const source = sources.functionOf(point.owner);
    const name = source.extentOf({ first: point.first, last: point.first });
    if (source.isFromMacro(point.first)) refuse(`the signal at ${source.where(name)} is inside a macro`);
    const patch = new Patch();
    patch.replace(source.file, name, replacement);
    return patch.finish(`Wake every waiter with ${replacement}`);
  });
}
