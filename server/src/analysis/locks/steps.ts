/** What the events of a function do to one lock, in the function's own terms. */
import type { Event } from "../body/body";
import type { Frame } from "../contexts/frame";
import { substitute, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { operationsAt } from "./stretches";

/** `tries` may fail to take the lock. */
export type LockStep = "takes" | "tries" | "releases";

export function stepOn(summaries: Summaries, frame: Frame, event: Event, lock: Term): LockStep | undefined {
  if (event.kind === "access" || event.kind === "spawn") return undefined;
  const own = operationsAt(frame, event).filter(({ object }) => object === lock);
  if (own.some(({ operation }) => operation.kind === "release")) return "releases";
  const patiences = own.flatMap(({ operation }) => (operation.kind === "acquire" ? [operation.patience] : []));
  if (patiences.length > 0) return patiences.includes("forever") ? "takes" : "tries";
  if (event.kind !== "call" || event.loop) return undefined;

  const steps = summaries.pointers.callees(event, frame.close).flatMap(({ symbol, arguments: values }) => {
    const isLock = (term: Term): boolean => substitute(term, symbol, values) === lock;
    const { outcomes } = summaries.flows.of(symbol).effect;
    const holds = outcomes.flatMap(({ held }) => held.filter(({ names }) => names.some(isLock)));
    if (holds.length > 0)
      return [holds.some(({ path }) => blocksAt(summaries, path.at(-1))) ? "takes" : "tries"] as const;
    return outcomes.some(({ released }) => released.some(isLock)) ? (["releases"] as const) : [];
  });
  return steps.at(0);
}

/** The acquisition at this site waits for as long as it takes. */
export function blocksAt(summaries: Summaries, site: Term | undefined): boolean {
  const event = site?.kind === "result" ? summaries.bodies.get(site.owner)?.sites.get(site) : undefined;
  return event?.kind === "operation" && event.operation.kind === "acquire" && event.operation.patience === "forever";
}
