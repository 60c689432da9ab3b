/** The thread that takes an object's count of references to zero has the object to itself. */
import { type Body, onlyThrough } from "../body/body";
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

interface LastReference {
  count: MemoryRef;
  /** The blocks that run only after the count has reached zero. */
  blocks: Set<number>;
}

const byFrame = new WeakMap<Frame, LastReference[]>();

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
        ({ count, blocks }) => blocks.has(block) && contains(address, baseOf(count.event.address)),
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
      body.blocks.flatMap(({ exit, successors }, block) => {
        if (exit.kind !== "branch" || block < count.event.block) return [];
        const [last, notLast] = [0, 1].map((left) => valueOf(whenLeft(body, count, exit.condition, left), NO_FACTS));
        if (last === undefined || notLast === undefined || (last === 0) === (notLast === 0)) return [];
        return [{ count, blocks: onlyThrough(body, block, successors[last === 0 ? 1 : 0]) }];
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
  const readAgain = body.events.some(
    (other) => other.kind === "access" && other.address === event.address && other.index > event.index,
  );
  const decremented = replaced(condition, operation("+", load, constant(-1)), constant(left));
  return replaced(decremented, load, constant(readAgain ? left : left + 1));
}
