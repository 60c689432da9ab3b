/** Settings that a program has code to change, but never does: that code is unused, or stores what is there already. */
import { obtain } from "../../../../shared/src/collections";
import { accessesAt } from "../body/addresses";
import type { Body } from "../body/body";
import type { MemoryRef } from "../memory/refs";
import type { ProgramView } from "../races/refuter";
import { baseOf, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { initialValue, writesBeside } from "./shared-data";

const known = new WeakMap<MemoryRef, Derived<number | undefined>>();

/** What the read always gives, if it is of such a variable. */
export function fixedValueOf(view: ProgramView, read: MemoryRef): number | undefined {
  return derive(known, read, () => {
    const { entries, bodies, initializers, program } = view.summaries;
    const { address, type } = read.event;
    if (address.kind !== "global" || type?.volatile || entries.unseen.size > 0 || program.unread.size > 0)
      return undefined;
    const initial = initialValue(view, read);
    if (initial.kind !== "constant" || writesBeside(read).some(({ event }) => event.value !== initial))
      return undefined;
    const all = [...bodies.values(), ...initializers.values()];
    const hasSetter = [...bodies.values()].some((body) => accessesAt(body, address).some(({ write }) => write));
    const isDefined = program.variables.get(address.owner)?.variable.defined;
    return isDefined && hasSetter && !all.some((body) => exposedBy(body).has(address)) ? initial.value : undefined;
  });
}

const exposures = new WeakMap<Body, Set<Term>>();

/** The variables whose addresses the code stores, passes on or returns. */
function exposedBy(body: Body): Set<Term> {
  return obtain(exposures, body, () => {
    const values = [
      ...body.events.flatMap((event) => (event.kind === "access" ? (event.value ?? []) : event.arguments)),
      ...body.opaqueCalls.flatMap((call) => call.arguments),
      ...body.blocks.flatMap(({ exit }) => (exit.kind === "return" ? (exit.value ?? []) : [])),
      ...[...body.merges.values()].flatMap(({ sources }) => [...sources.values()]),
    ];
    return new Set(values.map(baseOf).filter(({ kind }) => kind === "global"));
  });
}
