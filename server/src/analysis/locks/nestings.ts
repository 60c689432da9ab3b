/** The edges of the lock graph: each moment at which a thread blocks on one lock while it holds another. */
import { obtain, uniqueBy } from "../../../../shared/src/collections";
import { takingsOf } from "../contexts/paths";
import { isAssumed } from "../contexts/thread";
import { type Hold, indexOfHold } from "../flow/state";
import { isRoleLock } from "../names/role-locks";
import { nameAt } from "../names/terms";
import { baseOf, lastField, rootOf, type Term, UNKNOWN, variableIndices } from "../terms";
import { derive, type Derived } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import { type Lock, lockAt, lockOf } from "../names/locks";
import { isLinked, orderOf } from "./ordering";
import { holdOfSameLock, type LockUse } from "./uses";
import { isHeldInDoubt, isKeptBySearch } from "./ways";

/** One lock, or all of a family where the source does not say which. */
export interface Node {
  key: string;
  name: string;
  lock: Lock;
  many: boolean;
  uses: LockUse[];
}

export interface Nesting {
  from: Node;
  to: Node;
  outer: Hold;
  inner: LockUse;
  /** What the thread holds while it blocks, which for a wait is not the lock that it takes back. */
  held: Hold[];
  /** Why the two are never taken the other way round here. */
  ordered?: string;
  /** The guess that it rests on, if any. */
  doubt?: string;
}

export class Nestings {
  readonly nodes = new Map<string, Node>();
  readonly edges: Nesting[] = [];
  /** Families of which some use does not say which member it means. */
  private readonly unnamed = new Set<string>();
  private readonly nodesByTerm = new Map<Term, Node[]>();
  /** Where new nodes go. A later question about a lock that nothing takes must not add it to the graph. */
  private readonly newcomers = this.nodes;

  constructor(
    private readonly summaries: Summaries,
    uses: LockUse[],
  ) {
    for (const term of new Set(uses.map((use) => use.term)))
      for (const lock of this.candidates(term)) if (!lock.single) this.unnamed.add(lock.family);
    for (const use of uses) {
      if (use.action === "release") continue;
      for (const node of this.nodesOf(use.term)) node.uses.push(use);
      if (use.blocks && use.held.length > 0) this.edges.push(...this.nestingsAt(use));
    }
    this.newcomers = new Map();
  }

  nodesOf(term: Term): Node[] {
    return this.nodesByTerm.get(term) ?? obtain(this.nodesByTerm, term, () => this.findNodes(term));
  }

  private findNodes(term: Term): Node[] {
    const nodes = this.candidates(term).map((lock) => {
      const many = !lock.single || this.unnamed.has(lock.family);
      const key = many ? lock.family : lock.single!;
      return obtain(this.nodes.has(key) ? this.nodes : this.newcomers, key, () => {
        const name = !many && lock.address?.slide ? nameAt(this.summaries, term) : lock.name;
        return { key, name, lock, many, uses: [] };
      });
    });
    return uniqueBy(nodes, (node) => node);
  }

  /** A pointer to one of a few variables stands for each of them. */
  private candidates(term: Term): Lock[] {
    const { addresses } = this.summaries.pointers.targets(term);
    const named = addresses.length > 1 && addresses.every(({ object }) => object.kind !== "heap");
    return named ? addresses.map((address) => lockAt(this.summaries, address)) : [lockOf(this.summaries, term)];
  }

  /** Of a use that does not block, they are no edges of the graph. */
  nestingsAt(inner: LockUse): Nesting[] {
    const { summaries } = this;
    const targets = this.nodesOf(inner.term);
    const around = derive(enclosures, inner, () => enclosuresOf(summaries, inner));
    return around.flatMap(({ outer, held, guess, isRelated }) => {
      const sources = this.nodesOf(outer.names[0]);
      const oneKind = isRelated || sources.some((node) => targets.includes(node));
      const isUnclear = guess !== undefined || targets.some(isUntold);
      const ordered = oneKind && !isUnclear ? orderOf(summaries, outer.names[0], inner) : undefined;
      const isVague =
        (!inner.context.entry.exact && sources.length + targets.length > 2) || [...sources, ...targets].some(isUntold);
      const doubt = guess ?? (isVague ? "it is not known which lock a pointer leads to" : undefined);
      return sources.flatMap((from) =>
        targets.flatMap((to): Nesting[] => {
          if (from !== to) return [{ from, to, outer, inner, held, ordered, doubt }];
          if (!from.many || inner.event.sweep) return [];
          return [{ from, to, outer, inner, held, ordered, doubt: doubt ?? doubtOfPair(summaries, outer, inner) }];
        }),
      );
    });
  }
}

/** Why two locks of one kind may never be taken the other way round, though nothing compares them. */
function doubtOfPair(summaries: Summaries, outer: Hold, inner: LockUse): string | undefined {
  // Two names for a recursive lock of one kind are most often for one lock.
  if (summaries.kinds.kindOf(inner.term) === "recursive") return "the two may be one recursive lock";
  if (outer.names.some((each) => isLinked(each, inner.term))) return "the second object is found from the first";
  if (isAssumed(inner.context.thread) && rootOf(outer.names[0]) === rootOf(inner.term)) {
    return "the two are parts of one object, which the library's users may not share in this way";
  }
  // Two such objects are mostly a parent and its child, or a table and its draft, unless both are come by alike.
  const [first, second] = [baseOf(outer.names[0]), baseOf(inner.term)];
  const areAlike = first.kind === second.kind && first.depth === second.depth;
  return inner.context.entry.exact && areAlike ? undefined : "it is not known that the two objects can change places";
}

/** A lock that is held around a use of another: all of a nesting that does not depend on the other uses. */
interface Enclosure extends Pick<Nesting, "outer" | "held"> {
  guess?: string;
  /** The two locks are of one kind. */
  isRelated: boolean;
}

const enclosures = new WeakMap<LockUse, Derived<Enclosure[]>>();

function enclosuresOf(summaries: Summaries, inner: LockUse): Enclosure[] {
  const { pointers } = summaries;
  const same =
    inner.action === "wait"
      ? inner.held[indexOfHold(inner.held, inner.term, pointers)]
      : holdOfSameLock(summaries, inner);
  // Taking a recursive lock again waits for nobody.
  if (same && inner.action === "acquire") return [];
  const held = inner.held.filter((hold) => hold !== same);
  return held
    .filter(({ style, names }) => style === "lock" && names[0] !== UNKNOWN && !isRoleLock(names[0]))
    .map((outer) => ({
      outer,
      held,
      guess: guessBehind(summaries, inner, outer),
      isRelated: isOfOneKind(summaries, outer.names[0], inner.term),
    }));
}

function guessBehind(summaries: Summaries, inner: LockUse, outer: Hold): string | undefined {
  if (!outer.sure || isLeftFromLoop(summaries, inner, outer)) return "the outer lock is held on some paths only";
  if (outer.unnamed && [outer.names[0], inner.term].every((lock) => variableIndices(lock).length > 0))
    return "the outer lock is of an earlier turn of a loop";
  return isHeldInDoubt(summaries, inner, outer) ? "the calls from one lock to the other may never be made" : undefined;
}

function isLeftFromLoop(summaries: Summaries, inner: LockUse, outer: Hold): boolean {
  const takings = takingsOf(summaries, inner.context, outer);
  return takings.length > 0 && takings.every((taking) => isKeptBySearch(taking, inner));
}

function isOfOneKind(summaries: Summaries, a: Term, b: Term): boolean {
  const [one, other] = [lockOf(summaries, a), lockOf(summaries, b)];
  if (one.member !== undefined && one.member === other.member)
    return one.owner === other.owner || !summaries.owners.wrapsOneLock(lastField(a)?.record ?? "");
  return summaries.pointers.sameFamily(a, b);
}

/** It stands for the locks of all the owners of a generic record, or of all that a pointer can lead to. */
function isUntold({ many, lock }: Node): boolean {
  return many && !lock.isDistinct && (!lock.owner || Boolean(lock.owner.isPartial)) && !lock.address;
}
