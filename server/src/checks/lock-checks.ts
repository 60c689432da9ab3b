/** Runs the checks of locks over one shared list of their uses. Each keeps its own work from one edit to the next. */
import type { LockGraph } from "../../../shared/src/insights";
import { groupBy } from "../../../shared/src/collections";
import {
  type Allocation,
  allocationsOf,
  calledAmong,
  type Cycle,
  Cycles,
  derivedPer,
  deriveFrom,
  type Flow,
  type Lock,
  type LockUse,
  type Memo,
  Nestings,
  type Node,
  type ProgramView,
  usesByFunction,
} from "../analysis";
import type { Point } from "../frontend/program";
import { type StrayUse, strayUsesAmong } from "./bad-unlock";
import { miscountedBarriers } from "./barrier-count";
import { cancelledHolders } from "./cancelled-holder";
import { coarseLocks } from "./coarse-lock";
import { withoutConsequences, withoutHandOvers } from "./consequences";
import { danglingArguments } from "./dangling-argument";
import type { Defect } from "./defect";
import { forksWithLocks } from "./fork-with-lock";
import { declarationOf, lockGraphOf } from "./insights/lock-graph";
import { relocksInIterators } from "./iterator-relock";
import { isSometimesKept, lockLeaks } from "./lock-leak";
import { lockLifetimes } from "./lock-lifetime";
import { lockOrder } from "./lock-order";
import { keyOfSite } from "./lock-sites";
import { lostWakeUps } from "./lost-wake-up";
import { missingWakeUps } from "./missing-wake-up";
import { needlessLocks } from "./needless-lock";
import { platformFaults } from "./platform-checks";
import { selfDeadlocks } from "./self-deadlock";
import { semaphoreRelocks } from "./semaphore-relock";
import { silentExits } from "./silent-exit";
import { staleChecks } from "./stale-check";
import { stalePointers } from "./stale-pointer";
import { relocksInUncalled } from "./uncalled-relock";
import { unloopedWaits } from "./unlooped-wait";
import { unwokenJoins } from "./unwoken-join";
import { waitsUnderLocks } from "./wait-under-lock";

/** What is made of all uses together. It stands while an edit leaves them as they are. */
interface Gathered {
  all: LockUse[];
  uses: LockUse[];
  nestings: Nestings;
  cycles: Cycles;
}

const gathered = new WeakMap<ProgramView, Memo<Gathered>>();

function gather({ summaries }: ProgramView, all: LockUse[]): Gathered {
  const uses = calledAmong(all);
  const nestings = new Nestings(summaries, uses);
  return { all, uses, nestings, cycles: new Cycles(summaries, nestings.edges) };
}

const reportOfCycle = derivedPer(({ summaries }, cycle: Cycle) => lockOrder(summaries, cycle));

/** The surest of those that are shown at the same sites. A relock is a fault of its own for each caller. */
function onePerPlace(defects: Defect[]): Defect[] {
  const placeOf = ({ code, sites }: Defect): string =>
    [code, ...sites.slice(0, code === "self-deadlock" ? 2 : 1).map(keyOfSite)].join();
  const isLikely = ({ confidence }: Defect): boolean => confidence === "likely";
  return [...groupBy(defects, placeOf).values()].map((same) => same.find(isLikely) ?? same[0]);
}

export class LockChecks {
  /** Those that some thread makes. */
  readonly uses: LockUse[];
  readonly nestings: Nestings;
  readonly cycles: Cycles;
  readonly allocations: Allocation[];
  private readonly flows: Flow[];
  /** These two have the uses in functions that no thread reaches, too. */
  private readonly byFunction: LockUse[][];
  private readonly allUses: LockUse[];
  private readonly strays: StrayUse[];

  constructor(private readonly view: ProgramView) {
    this.flows = view.summaries.flows.withLocks();
    const byFunction = (this.byFunction = usesByFunction(view, this.flows));
    const { all, uses, nestings, cycles } = deriveFrom(gathered, view, byFunction, () =>
      gather(view, byFunction.flat()),
    );
    this.allUses = all;
    this.uses = uses;
    this.nestings = nestings;
    this.cycles = cycles;
    this.allocations = allocationsOf(view, all);
    this.strays = byFunction.flatMap((own) => strayUsesAmong(view, own)).map((stray) => this.weighed(stray));
  }

  /** The locks that are likely unlocked by a thread which does not hold them. */
  broken(): Lock[] {
    return this.strays.filter(({ defect }) => defect?.confidence === "likely").map(({ use }) => use.lock);
  }

  defects(checkpoint: () => void): Defect[] {
    const { view } = this;
    checkpoint();
    const { leaks, unlocks } = withoutHandOvers(lockLeaks(view, this.flows), this.strays);
    const relocks = [
      ...selfDeadlocks(view, this.byFunction),
      ...relocksInIterators(view),
      ...semaphoreRelocks(view),
      ...relocksInUncalled(view, this.flows),
    ];
    checkpoint();
    const faults = [
      ...this.cycles.found.map((cycle) => reportOfCycle(view, cycle)),
      ...onePerPlace([...relocks, ...unlocks, ...leaks, ...this.hangs()]),
    ];
    return [
      ...withoutConsequences(faults),
      ...onePerPlace([
        ...unloopedWaits(view),
        ...staleChecks(view),
        ...stalePointers(view),
        ...danglingArguments(view),
      ]),
      ...lockLifetimes(view),
      ...forksWithLocks(view, this.uses),
      ...platformFaults(view, this.uses),
      ...needlessLocks(view, this.allUses),
      ...coarseLocks(this.allocations),
    ];
  }

  declarationOf(node: Node): Point | undefined {
    return declarationOf(this.view.summaries, node);
  }

  graph(): LockGraph {
    return lockGraphOf(this.view, this, this.hangs());
  }

  private weighed(stray: StrayUse): StrayUse {
    const { defect, restsOnCallers, use } = stray;
    const isInDoubt = defect && restsOnCallers && isSometimesKept(this.view.summaries, this.flows, use.lock);
    return isInDoubt ? { ...stray, defect: { ...defect, confidence: "possible" } } : stray;
  }

  private hangs(): Defect[] {
    const checks = [
      lostWakeUps,
      missingWakeUps,
      unwokenJoins,
      silentExits,
      waitsUnderLocks,
      miscountedBarriers,
      cancelledHolders,
    ];
    return checks.flatMap((check) => check(this.view));
  }
}
