/** An access before a release is ordered before an access after the matching acquire. */
import type { MemoryRef } from "../../memory/refs";
import { recurs } from "../../contexts/paths";
import { isAssumed, isSeveral, type Thread } from "../../contexts/thread";
import { turnsOf } from "../../flow/handles";
import { nameAt } from "../../names/terms";
import type { Access } from "../../races/accesses";
import type { Evidence } from "../../races/evidence";
import type { ProgramView, Refuter } from "../../races/refuter";
import { variableIndices, ZERO } from "../../terms";
import { initialValue, laterWritesBeside, stepOf } from "../shared-data";
import { type Acquire, type ChannelKind, type End, opens, passes, type Release } from "./ends";
import { type HandOff, handOffAmong } from "./hand-off";
import { anyOpens, hasChannel, hasEvent, leadingOf, onChannel, outwardOf } from "./lookups";
import { answeredCall } from "./requests";
import { type Standing, standingOf } from "./standing";
import { releaseBy } from "./value-ends";

const VERBS: Record<ChannelKind, string> = {
  value: "sets",
  condition: "signals",
  semaphore: "posts",
  message: "writes to",
  start: "starts",
};

export class Order implements Refuter {
  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const handOff = this.forGood(a, b) ?? this.forGood(b, a);
    // The books of permissions are kept for semaphores, and can tell more.
    return handOff && handOff.release.kind !== "semaphore" ? `it is handed over ${this.inWords(handOff)}` : undefined;
  }

  doubt(a: Access, b: Access, { sameness }: Evidence): string | undefined {
    const isOnePiece = sameness === "same" && ![a, b].every(isPicked);
    const handOff =
      this.forGood(a, b) ??
      this.forGood(b, a) ??
      (this.inTurn(a, b) && this.inTurn(b, a)) ??
      this.inPhases(a, b) ??
      answeredCall(this.view, a, b) ??
      answeredCall(this.view, b, a) ??
      (isOnePiece ? undefined : (this.withWork(a, b) ?? this.withWork(b, a)));
    return handOff && `it is probably handed over ${this.inWords(handOff)}`;
  }

  private inWords({ release, acquire }: HandOff): string {
    const [giver, taker] = [release, acquire].map(({ frame }) => frame.body.cfg.name);
    const name = nameAt(this.view.summaries, release.ref?.event.address ?? release.object);
    return `through ${name}, which ${giver}() ${VERBS[release.kind]} and ${taker}() ${acquire.onlyTo === undefined ? "waits for" : "checks"}`;
  }

  private standingOf(access: Access): Standing {
    return standingOf(this.view, access);
  }

  /** The first thread has not released yet, and the second has acquired. */
  private forGood(first: Access, second: Access): HandOff | undefined {
    if (first.thread === second.thread) return undefined;
    const { passed } = this.standingOf(second);
    if (!passed.some(({ side }) => side === "acquire")) return undefined;
    const standing = this.standingOf(first);
    const { later } = standing;
    const isMatched = ({ side, channel }: End): boolean => side === "acquire" && hasChannel(later, channel);
    if (!passed.some(isMatched)) return undefined;
    const acquired = this.acquiredSince(first, second).filter(
      (acquire) => isMatched(acquire) && !anyOpens(standing.earlier, acquire),
    );
    return handOffAmong(later, acquired, first, (handOff) => this.isNeeded(handOff, first, second));
  }

  /** What the second thread has acquired since it last started the first one or gave it work. */
  private acquiredSince(first: Access, second: Access): Acquire[] {
    const { turn } = this.standingOf(first);
    const setsOff = (end: End): boolean =>
      end.side === "release" && (starts(end, first.thread) || turn.some((acquire) => opens(end, acquire)));
    const { passed } = this.standingOf(second);
    const since = passed.findIndex(setsOff);
    // What a thread acquired before it started the other does not come after its own later releases.
    const child = second.thread.lineage.find(({ parent }) => parent === first.thread);
    const own = child?.creations.flatMap((creation) => standingOf(this.view, creation).passed) ?? [];
    const acquired = passed.slice(0, since < 0 ? undefined : since).filter((end) => end.side === "acquire");
    return acquired.filter((acquire) => !own.includes(acquire));
  }

  /** The acquire would not pass without this thread's release. */
  private isNeeded({ release, acquire }: HandOff, first: Access, second: Access): boolean {
    if (acquire.kind === "condition" || acquire.hasAlternatives) return false;
    if (!release.ref) {
      const givesBack = this.standingOf(first).passed.some(
        ({ side, channel }) => side === "acquire" && channel === release.channel,
      );
      return !givesBack && (!isSeveral(first.thread) || isTakenForEach(acquire, first.thread));
    }
    const initial = initialValue(this.view, release.ref);
    const step = stepOf(release.ref);
    if (step === undefined || step > 0) {
      const waits = acquire.onlyTo === undefined;
      if (waits && !recurs(first) && !isSeveral(first.thread)) return true;
      return (waits || passes(acquire, initial) === false) && this.isSetOnlyBy(first.thread, acquire);
    }
    if (step < -1 || (initial.kind === "constant" && initial.value < 0)) return false;
    // A worker that counts itself in may not have done so yet, unless that was waited for too.
    const countsIn = onChannel(this.standingOf(first).earlier, release.channel).at(0);
    return !countsIn || this.acquiredSince(first, second).some((each) => each !== acquire && opens(countsIn, each));
  }

  /** No other thread changes the value, and this one never takes it back. */
  private isSetOnlyBy(thread: Thread, acquire: Acquire): boolean {
    const isFinal = (write: MemoryRef): boolean =>
      write.frame.contexts.every((each) => each.thread.routine === thread.routine) && opens(releaseBy(write), acquire);
    return !isAssumed(thread) && laterWritesBeside(this.view, acquire.ref!).every(isFinal);
  }

  /** What the first thread does next is what begins the second one's turn. */
  private inTurn(first: Access, second: Access): HandOff | undefined {
    if (!this.standingOf(second).turn.some(beginsTurn)) return undefined;
    const { next, spent } = this.standingOf(first);
    const releases = first.thread === second.thread ? outwardOf(next) : leadingOf(next);
    const isRivalry = first.thread.routine === second.thread.routine;
    const turn = this.standingOf(second).turn.filter(
      (acquire) =>
        beginsTurn(acquire) &&
        hasChannel(releases, acquire.channel) &&
        !anyOpens(spent, acquire) &&
        !(isRivalry && this.admitsSeveral(acquire)),
    );
    return handOffAmong(releases, turn, first);
  }

  /** It counts from more than one, or is a mere look at an atomic, which several can pass before one changes it. */
  private admitsSeveral(acquire: Acquire): boolean {
    const { ref } = acquire;
    if (!ref) return false;
    if (ref.event.atomic && passes(acquire, ZERO) !== undefined) return true;
    const initial = initialValue(this.view, ref);
    return initial.kind === "constant" && initial.value > 1;
  }

  /** Both go on to a call that releases and waits on one channel, as a barrier does, but not to the same call. */
  private inPhases(a: Access, b: Access): HandOff | undefined {
    if (a.thread.routine !== b.thread.routine || isAssumed(a.thread)) return undefined;
    const [mine, theirs] = [a, b].map((access) =>
      this.standingOf(access)
        .next.flat()
        .filter(
          ({ leading, acquires }) =>
            leading.length > 0 &&
            acquires.length > 0 &&
            handOffAmong([leading], acquires, access, ({ acquire }) => acquire.kind === "value"),
        ),
    );
    if (mine.some(({ event }) => theirs.some((other) => other.event === event))) return undefined;
    const [first] = [...mine, ...theirs];
    return first && handOffAmong([first.leading], first.acquires, a);
  }

  /** The first thread has yet to pass its piece of work on, and the second has waited for one. */
  private withWork(first: Access, second: Access): HandOff | undefined {
    if (first.thread === second.thread) return undefined;
    const waits = this.standingOf(second).turn.filter(({ kind, onlyTo }) => kind !== "value" || onlyTo === undefined);
    if (waits.length === 0 || this.hasLetGo(first, second) || this.hasLetGo(second, first)) return undefined;
    return handOffAmong(this.standingOf(first).later, waits, first);
  }

  /** In this turn the first thread has already let the second go on. */
  private hasLetGo(first: Access, second: Access): boolean {
    const { spent } = this.standingOf(first);
    return (
      second.thread.creations.some(({ event }) => hasEvent(spent, event)) ||
      handOffAmong(spent, this.standingOf(second).turn, first) !== undefined
    );
  }
}

function beginsTurn({ kind, onlyTo }: Acquire): boolean {
  return kind === "value" || onlyTo !== undefined;
}

function starts({ event }: Release, { creations }: Thread): boolean {
  return creations.some((creation) => creation.event === event);
}

/** The data is one of many pieces of its object. */
function isPicked({ ref }: Access): boolean {
  return (ref.leavesElement && !ref.address.ground) || variableIndices(ref.address).length > 0;
}

/** The semaphore is taken in a loop that is not seen to be shorter than the one that starts the threads. */
function isTakenForEach({ loop }: Acquire, { creations }: Thread): boolean {
  const starting = creations.map(({ context, event }) => context.frame.body.blocks[event.block].loop?.counter).at(0);
  const threads = (starting && turnsOf(starting)?.length) ?? 0;
  return loop?.counter !== undefined && (turnsOf(loop.counter)?.length ?? Infinity) >= threads;
}
