/** The thread that takes an object's count of references to zero has the object to itself. */
import type { AccessEvent, Body } from "../body/body";
import { accessesAt } from "../body/addresses";
import { isOnlyThrough } from "../body/reachability";
import { obtain } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { NO_FACTS, valueOf } from "../flow/facts";
import { isSibling } from "../races/guards";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, constant, contains, loadOf, operation, replaced, substitute, type Term } from "../terms";
import { Scratch } from "../tracking";
import { stepOf } from "./shared-data";
import type { Edge } from "../body/dominance";
import { Annex } from "../annex";

interface LastReference {
  count: MemoryRef;
  /** The block runs only after the count has reached zero. */
  leadsTo(block: number): boolean;
}

const byFrame = new Annex<Frame, LastReference[]>();

export class References implements Refuter {
  private readonly known = new Scratch<Access, MemoryRef | null>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const [count] = [a, b].flatMap(
      (access) => obtain(this.known, access, () => this.lastReference(access) ?? null) ?? [],
    );
    return (
      count && `${nameAt(this.view.summaries, count.event.address)} has reached zero, so no other thread has the object`
    );
  }

  private lastReference(access: Access): MemoryRef | undefined {
    // Who takes the object's own lock expects company.
    if (access.event.write && !access.event.life && access.guards.some(isSibling)) return undefined;
    let { block, address } = access.event;
    for (let context: Context = access.context; ;) {
      const { frame, via } = context;
      const found = lastReferencesIn(this.view, frame).find(
        ({ count, leadsTo }) => contains(address, baseOf(count.event.address)) && leadsTo(block),
      );
      if (found || !via || !baseOf(address).open) return found?.count;
      address = substitute(address, frame.body.symbol, via.call.event.arguments);
      [block, context] = [via.call.event.block, via.context];
    }
  }
}

export function lastReferencesIn(view: ProgramView, frame: Frame): LastReference[] {
  return obtain(byFrame, frame, () => findLastReferences(view, frame));
}

function findLastReferences(view: ProgramView, frame: Frame): LastReference[] {
  const { body } = frame;
  const drops = view.locations.refsOf(frame).filter((ref) => ref.event.write && stepOf(ref) === -1);
  return drops
    .filter(({ event }) => !baseOf(event.address).ground)
    .flatMap((count) =>
      testsOfCount(body, count).map(({ from, to }) => ({
        count,
        leadsTo: (block: number) => isOnlyThrough(body, from, to, block),
      })),
    );
}

const tests = new WeakMap<AccessEvent, Edge[]>();

/** The edges that are taken if a decrement has left no reference, and not if it has left one. */
function testsOfCount(body: Body, count: MemoryRef): Edge[] {
  return obtain(tests, count.event, () =>
    body.blocks.flatMap(({ exit, successors }, from) => {
      if (exit.kind !== "branch" || from < count.event.block) return [];
      const [last, notLast] = [0, 1].map((left) => valueOf(whenLeft(body, count, exit.condition, left), NO_FACTS));
      if (last === undefined || notLast === undefined || (last === 0) === (notLast === 0)) return [];
      return [{ from, to: successors[last === 0 ? 1 : 0] }];
    }),
  );
}

/** A condition, given that a decrement left this many references. */
function whenLeft(body: Body, { event }: MemoryRef, condition: Term, left: number): Term {
  const next = body.events.at(event.index + 1);
  if (next?.kind === "operation" && next.operation.kind === "atomic") {
    return replaced(condition, next.site, constant(next.operation.returns === "old" ? left + 1 : left));
  }
  const load = loadOf(event.address, false);
  if (!contains(condition, load)) return condition;
  const readAgain = accessesAt(body, event.address).at(-1)!.index > event.index;
  const decremented = replaced(condition, operation("+", load, constant(-1)), constant(left));
  return replaced(decremented, load, constant(readAgain ? left : left + 1));
}
