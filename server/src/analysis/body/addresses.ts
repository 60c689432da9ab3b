/** A function's accesses by address, so that a question about one address does not go through all its events. */
import { append, obtain } from "../../../../shared/src/collections";
import type { Term } from "../terms";
import type { AccessEvent, Body } from "./body";

const known = new WeakMap<Body, Map<Term, AccessEvent[]>>();

/** In the order of the function. */
export function accessesAt(body: Body, address: Term): readonly AccessEvent[] {
  const byAddress = obtain(known, body, () => {
    const found = new Map<Term, AccessEvent[]>();
    for (const event of body.events) if (event.kind === "access") append(found, event.address, event);
    return found;
  });
  return byAddress.get(address) ?? [];
}
