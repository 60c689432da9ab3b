/**
 * Tells, within one function, whether the memory behind a pointer can be seen by another thread yet. Locals and new
 * blocks are private until they are handed over; a parameter is as private as its argument until then.
 */
import { blocksAfter, type Body, type Event } from "../body/body";
import { dominates } from "../body/dominance";
import { append, groupBy, obtain } from "../../../../shared/src/collections";
import { baseOf, rootOf, type Term } from "../terms";
import { type CaptureTable, Origins, storesPointer } from "./captures";
import { type LifeStep, type Lifetimes, startOfStep } from "./lifetimes";
import type { Owners } from "./owners";

/**
 * `private`: not handed over yet. `taken`: unlinked from a shared structure. `published`: made by this thread and
 * handed over since. `unshared`: being set up or torn down. `shared`: anything else.
 */
export type Ownership = "private" | "taken" | "published" | "unshared" | "shared";

interface Exposure {
  /** The index of the first event in each block that hands the pointer over. */
  within: Map<number, number>;
  /** Blocks that can be entered after that. */
  entered: Set<number>;
}

/** The event lies in the main loop of a thread's routine, which cleans up only when that has ended. */
function worksBefore({ blocks, cfg }: Body, at: Event, step: Event): boolean {
  let { loop } = blocks[at.block];
  while (loop?.parent) loop = loop.parent;
  const takesAnything = cfg.locals
    .slice(0, cfg.parameterCount)
    .some(({ type }) => type.kind === "pointer" && type.target.kind === "void");
  return takesAnything && loop !== undefined && !loop.counter && !loop.blocks.has(step.block);
}

export class Privacy {
  readonly origins: Origins;
  private readonly handovers = new Map<Term, Event[]>();
  /** Pointers that were stored in other private memory are handed over with it. */
  private readonly holders = new Map<Term, Term[]>();
  private readonly stored = new Map<Term, Term[]>();
  private readonly freed = new Set<Term>();
  private lifeSteps: Map<Term, LifeStep[]> | undefined;
  private firstSpawn: number | undefined;
  private lastJoin: number | undefined;
  private readonly exposures = new Map<Term, Exposure>();

  constructor(
    private readonly body: Body,
    captures: CaptureTable,
    private readonly lifetimes: Lifetimes,
    private readonly owners: Owners,
  ) {
    this.origins = new Origins(body, captures);
    for (const { event, pointer, into } of this.origins.handovers()) {
      const holder = into && this.soleOrigin(rootOf(into));
      const isContainer = holder && (holder.kind === "local" || this.origins.isAllocation(holder));
      for (const origin of this.origins.of(pointer)) {
        if (origin === holder) continue;
        if (isContainer && baseOf(into).kind !== "load") append(this.holders, origin, holder);
        else append(this.handovers, origin, event);
      }
    }
    for (const event of body.events) {
      if (event.kind === "access" && event.life === "free") this.freed.add(event.address);
      if (storesPointer(event)) append(this.stored, event.address, event.value);
    }
  }

  private soleOrigin(pointer: Term): Term | undefined {
    const origins = this.origins.of(pointer);
    return origins.length === 1 ? origins[0] : undefined;
  }

  /** `parameters` has the ownership of each argument on entry. */
  ownership(pointer: Term, at: Event, parameters: readonly Ownership[]): Ownership {
    const result = this.ownershipByOrigin(pointer, at, parameters);
    return result === "shared" && this.isInTransition(baseOf(pointer), at, parameters) ? "unshared" : result;
  }

  /** The function sets the object up or tears it down, or does so with the one that owns it. */
  private isInTransition(base: Term, at: Event, parameters: readonly Ownership[]): boolean {
    const { body, lifetimes } = this;
    if (base.kind === "load" && !base.ground && this.owners.isOwning(base.base)) {
      if (this.ownership(base.base, at, parameters) === "unshared") return true;
    }
    this.lifeSteps ??= groupBy(lifetimes.stepsIn(body), ({ pointer }) => pointer);
    const steps = this.lifeSteps.get(base);
    return (
      steps !== undefined &&
      steps.some((step) => {
        const start = startOfStep(body, step);
        if (!dominates(body, start, at.block)) return false;
        // A function that has an object for its whole life does more with it than set it up and tear it down.
        const isOnlyJob = base.kind === "parameter" || at.kind === "access";
        if (step.begins)
          return (
            (isOnlyJob || at.index <= step.event.index) &&
            at.index <= (this.firstSpawn ??= lifetimes.firstSpawnIn(body))
          );
        if (worksBefore(body, at, step.event)) return false;
        const isDue =
          base.kind === "parameter" || at.block === step.event.block || (start > 0 && base.kind !== "result");
        return isDue && at.index > (this.lastJoin ??= lifetimes.lastJoinIn(body));
      })
    );
  }

  private ownershipByOrigin(pointer: Term, at: Event, parameters: readonly Ownership[]): Ownership {
    let result: Ownership | undefined;
    for (const origin of this.origins.of(pointer)) {
      const each = this.ownershipOfOrigin(origin, at, parameters);
      if (result && result !== each) {
        if (![result, each].every((one) => one === "private" || one === "taken")) return "shared";
        result = "taken";
      } else result = each;
    }
    return result ?? "shared";
  }

  private ownershipOfOrigin(origin: Term, at: Event, parameters: readonly Ownership[]): Ownership {
    let initial: Ownership = "shared";
    if (origin.kind === "local" || this.origins.isAllocation(origin)) initial = "private";
    else if (origin.kind === "parameter") initial = parameters[origin.index] ?? "shared";
    else if (origin.kind === "load" && this.isPrivatePart(origin.base, at, parameters)) initial = "private";
    else if (this.origins.isTaken(origin) || this.isFreedPart(origin, at, parameters)) initial = "taken";

    if (initial === "shared" || initial === "published" || initial === "unshared" || !this.isExposed(origin, at))
      return initial;
    return initial === "private" ? "published" : "shared";
  }

  /** The pointer at this address is a new block that hangs off private memory. */
  private isPrivatePart(address: Term, at: Event, parameters: readonly Ownership[]): boolean {
    const values = this.stored.get(address);
    if (!values?.every((value) => this.origins.isAllocation(baseOf(value)))) return false;
    return baseOf(address).kind !== "merge" && this.ownership(address, at, parameters) === "private";
  }

  /** The pointer lies in something that was taken, and this function frees what it points to. */
  private isFreedPart(origin: Term, at: Event, parameters: readonly Ownership[]): boolean {
    if (origin.kind !== "load" || !this.freed.has(origin) || baseOf(origin.base).kind === "merge") return false;
    return this.ownership(origin.base, at, parameters) === "taken";
  }

  private isExposed(origin: Term, at: Event): boolean {
    if (!this.handovers.has(origin) && !this.holders.has(origin)) return false;
    const { within, entered } = obtain(this.exposures, origin, () => this.exposureOf(origin));
    if ((within.get(at.block) ?? Infinity) < at.index) return true;
    return entered.has(at.block) && at.block !== this.birthOf(origin);
  }

  /** The block that gives the term a new value each time round a loop. */
  private birthOf(origin: Term): number {
    if (origin.kind !== "load") return this.body.sites.get(origin)?.block ?? -1;
    return this.body.events.find((event) => event.kind === "access" && event.address === origin.base)?.block ?? -1;
  }

  private exposureOf(origin: Term): Exposure {
    const carriers = new Set([origin]);
    for (const carrier of carriers) for (const holder of this.holders.get(carrier) ?? []) carriers.add(holder);
    const exposure: Exposure = { within: new Map(), entered: new Set() };
    for (const { block, index } of [...carriers].flatMap((carrier) => this.handovers.get(carrier) ?? [])) {
      exposure.within.set(block, Math.min(index, exposure.within.get(block) ?? Infinity));
    }
    const birth = this.birthOf(origin);
    for (const block of exposure.within.keys()) {
      if (exposure.entered.has(block) && block !== birth) continue;
      for (const later of blocksAfter(this.body, block, birth)) exposure.entered.add(later);
    }
    return exposure;
  }
}
