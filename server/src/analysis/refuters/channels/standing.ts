/** Where an access stands among the ends of channels, along the calls that lead to it. */
import { obtain, sameItems, unique } from "../../../../../shared/src/collections";
import { blocksAfter, type Body, type Event } from "../../body/body";
import { decidingEdges, dominates } from "../../body/dominance";
import type { Context, Moment } from "../../contexts/context";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived } from "../../tracking";
import type { Acquire, End, Release } from "./ends";
import type { Layers } from "./lookups";
import { type Passage, passagesAhead, passagesIn } from "./passages";

export interface Standing {
  /** Made on every path to it, the latest first. */
  passed: End[];
  /** The acquires that begin its turn: the latest wait, and the tests since. */
  turn: Acquire[];
  /** Made on every path to it since its turn began. */
  spent: Layers<Release>;
  /** May have been made before it. */
  earlier: Layers<Release>;
  /** The passages that it can get to without waiting again. */
  next: Layers<Passage>;
  /** May be made after it. */
  later: Layers<Release>;
}

/** What an event's own function adds to its standing. */
interface Local extends Pick<Standing, "passed" | "turn"> {
  spent: Release[];
  earlier: Release[];
  next: Passage[];
  later: Release[];
  /** Its turn begins in this function. */
  hasWaited: boolean;
  /** The function can return without waiting again. */
  returns: boolean;
}

const AT_START: Standing = { passed: [], turn: [], spent: [], earlier: [], next: [], later: [] };

const known = new WeakMap<Context, Map<Event, Derived<Standing>>>();
const locals = new WeakMap<Passage[], Map<Event, Local>>();
const onEntry = new WeakMap<Context, Derived<Standing>>();

function isSame(a: Standing, b: Standing): boolean {
  const lists = ["passed", "turn", "spent", "earlier", "next", "later"] as const;
  return lists.every((list) => sameItems<unknown>(a[list], b[list]));
}

export function standingOf(view: ProgramView, { context, event }: Pick<Moment, "context" | "event">): Standing {
  const passages = passagesIn(view, context.activation);
  if (passages.length === 0) return standingOnEntry(view, context);
  const find = (): Standing =>
    within(context.frame.body, passagesIn(view, context.activation), event, standingOnEntry(view, context));
  return derive(
    obtain(known, context, () => new Map()),
    event,
    find,
    isSame,
  );
}

function standingOnEntry(view: ProgramView, context: Context): Standing {
  return derive(onEntry, context, () => inherited(view, context), isSame);
}

/** A new thread knows what its parent has acquired. */
function inherited(view: ProgramView, { via, thread }: Context): Standing {
  if (via) {
    const outer = standingOf(view, { context: via.context, event: via.call.event });
    // What earlier tasks have released says nothing of this one.
    return via.call.deferred?.length ? { ...outer, earlier: [] } : outer;
  }
  const [creation] = thread.creations;
  return creation && thread.creations.every(({ event }) => event === creation.event)
    ? { ...AT_START, passed: standingOf(view, creation).passed.filter(({ side }) => side === "acquire") }
    : AT_START;
}

function within(body: Body, passages: Passage[], at: Event, outer: Standing): Standing {
  const byEvent = obtain(locals, passages, () => new Map());
  // The events of a block without passages all stand alike.
  const key = passages.some(
    ({ event, own: end }) => event.block === at.block || (end?.side === "acquire" && end.block === at.block),
  )
    ? at
    : (body.blocks[at.block].events.at(0) ?? at);
  const own = obtain(byEvent, key, () => localStanding(body, passages, key));
  return {
    passed: own.passed.length === 0 ? outer.passed : [...own.passed, ...outer.passed],
    turn: own.hasWaited ? own.turn : [...own.turn, ...outer.turn],
    spent: stacked(own.spent, own.hasWaited ? [] : outer.spent),
    earlier: stacked(own.earlier, outer.earlier),
    next: stacked(own.next, own.returns ? outer.next : []),
    later: stacked(own.later, outer.later),
  };
}

function stacked<Item>(own: Item[], outer: Layers<Item>): Layers<Item> {
  return own.length === 0 ? outer : [own, ...outer];
}

function localStanding(body: Body, all: Passage[], at: Event): Local {
  const passages = all.filter(({ event }) => event !== at);
  const passed = passages.filter((passage) => isPassed(body, passage, at)).reverse();
  const lastWait = passed.findIndex(({ waits }) => waits);
  const inTurn = lastWait < 0 ? passed : passed.slice(0, lastWait + 1);
  const tests = lastWait < 0 ? [] : passed.filter(({ own }) => isBeside(own, passed[lastWait]));
  const isOwn = (passage: Passage): boolean => passage.own !== undefined;
  const ahead = passagesAhead(
    body,
    all.filter((each) => each.event !== at || isOwn(each)),
    at.block,
    at.index,
  );
  const after = blocksAfter(body, at.block);
  const before = blocksBefore(body, at.block);
  const follows = ({ event }: Passage): boolean =>
    after.has(event.block) || (event.block === at.block && event.index > at.index);
  const precedes = ({ event }: Passage): boolean =>
    before.has(event.block) || (event.block === at.block && event.index < at.index);
  // A call in a loop may itself have released in an earlier turn.
  const again = after.has(at.block) ? all.filter((each) => each.event === at && !isOwn(each)) : [];
  const itself = all.filter((each) => each.event === at && isOwn(each));
  const ends = passed.flatMap(({ acquires, releases }): End[] => (acquires.length > 0 ? acquires : releases));
  return {
    passed: unique(ends),
    turn: [...inTurn, ...tests].flatMap(({ acquires }) => acquires),
    spent: releasesIn(inTurn.filter(({ waits }) => !waits)),
    earlier: releasesIn([...passages.filter(precedes), ...again]),
    next: ahead.next,
    later: releasesIn([...itself, ...passages.filter(follows), ...again]),
    hasWaited: lastWait >= 0,
    returns: ahead.returns,
  };
}

function releasesIn(passages: Passage[]): Release[] {
  const found = new Set<Release>();
  for (const { releases } of passages) for (const release of releases) found.add(release);
  return [...found];
}

/** Both belong to one waiting loop. */
function isBeside(end: Passage["own"], { own }: Passage): boolean {
  return end?.side === "acquire" && own?.side === "acquire" && Boolean(own.loop?.blocks.has(end.block));
}

function isPassed(body: Body, { own, event }: Passage, at: Event): boolean {
  if (own?.side !== "acquire") return event.index < at.index && dominates(body, event.block, at.block);
  const { block, onlyTo, loop } = own;
  if (onlyTo !== undefined)
    return decidingEdges(body, at.block).some(({ from, to }) => from === block && to === onlyTo);
  if (loop && !loop.blocks.has(at.block)) return dominates(body, loop.header, at.block);
  return (
    event.index < at.index &&
    dominates(body, block, at.block) &&
    (block !== at.block || block === event.block) &&
    (!own.test || !loop)
  );
}

function blocksBefore({ blocks }: Body, start: number): Set<number> {
  const reached = new Set(blocks[start].predecessors);
  for (const block of reached) for (const previous of blocks[block].predecessors) reached.add(previous);
  return reached;
}
