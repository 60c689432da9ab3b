/** How much a data race matters, and which other races have the same cause. */
import type { Impact } from "../../../shared/src/findings";
import { type Access, keepsGuard, mentions, type Race } from "../analysis";
import { soundsLikeExtent } from "../model/names";
import type { Defect } from "./defect";

type Cause = Pick<Defect, "group" | "topic">;

export function impactOf({ pairs, location }: Race): Impact {
  const accesses = pairs.flatMap(([a, b]) => [a, b]);
  const isPointer = ({ event }: Access): boolean =>
    event.type?.kind === "pointer" && event.type.target.kind !== "function";
  const isExtent = soundsLikeExtent(location.field?.name ?? "");
  if (isExtent || accesses.some((access) => access.event.life || isPointer(access))) return "memory";
  const updates = ({ event: { value, address } }: Access): boolean =>
    value !== undefined && mentions(value, (part) => part.kind === "load" && part.base === address);
  return pairs.some(([a, b]) => a.event.write && b.event.write && (updates(a) || updates(b)))
    ? "lost-update"
    : "stale-value";
}

/** One lock that one function lacks, or else one variable or record that nothing guards. */
export function causeOf({ guard, subject: { cell, owner }, location }: Race, first: Access): Cause {
  const { symbol } = first.ref.frame.body;
  if (guard && !keepsGuard(first, guard)) {
    const { name } = guard.guard.lock;
    return { group: `${name} in ${symbol}`, topic: name };
  }
  const variable = cell?.object.kind === "global" ? cell.object.term.owner : undefined;
  const group = variable ?? owner?.record ?? owner?.key ?? location.field?.record ?? symbol;
  return { group, topic: group };
}
