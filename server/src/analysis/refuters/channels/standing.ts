/** Where an access stands among the ends of channels, along the calls that lead to it. */
import { obtain, sameItems, unique } from "../../../../../shared/src/collections";
import type { Body, Event } from "../../body/body";
import { decides, dominates } from "../../body/dominance";
import type { Context, Moment } from "../../contexts/context";
import type { ProgramView } from "../../races/refuter";
import { Derived } from "../../tracking";
import type { Acquire, End, Release } from "./ends";
import type { Layers } from "./lookups";
import { type Ahead, type Passage, passagesAhead, passagesIn } from "./passages";
import { canFollow } from "../../body/reachability";
import { Annex } from "../../annex";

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

const AT_START: Standing = { passed: [], turn: [], spent: [], earlier: [], next: [], later: [] };

/** The callers' standings that one place keeps its own for. */
const MAX_OUTER_STANDINGS = 32;

const locals = new Annex<Passage[], Map<Event | number, Local>>();
const onEntry = new Annex<Context, Derived<Standing>>();

export function standingOf(view: ProgramView, { context, event }: Pick<Moment, "context" | "event">): Standing {
  const passages = passagesIn(view, context.activation);
  const outer = (onEntry.get(context) ?? trackEntry(view, context)).get();
  return passages.length === 0 ? outer : localAt(context.frame.body, passages, event).within(outer);
}

function trackEntry(view: ProgramView, context: Context): Derived<Standing> {
  return obtain(onEntry, context, () => new Derived(() => inherited(view, context), isSame));
}

function isSame(a: Standing, b: Standing): boolean {
  if (a instanceof Nested || b instanceof Nested) return a === b;
  const lists = ["passed", "turn", "spent", "earlier", "next", "later"] as const;
  return lists.every((list) => sameItems<unknown>(a[list], b[list]));
}

/** A new thread knows what its parent has acquired. */
function inherited(view: ProgramView, { via, thread }: Context): Standing {
  if (via) {
    const outer = standingOf(view, { context: via.context, event: via.call.event });
    if (!via.call.deferred?.length) return outer;
    // What earlier tasks have released says nothing of this one.
    const { passed, turn, spent, next, later } = outer;
    return { passed, turn, spent, next, later, earlier: [] };
  }
  const [creation] = thread.creations;
  return creation && thread.creations.every(({ event }) => event === creation.event)
    ? { ...AT_START, passed: standingOf(view, creation).passed.filter(({ side }) => side === "acquire") }
    : AT_START;
}

/** The events of one block that lie between the same two passages all stand alike. */
function localAt(body: Body, passages: Passage[], at: Event): Local {
  let [low, high] = [0, passages.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passages[middle].event.index < at.index) low = middle + 1;
    else high = middle;
  }
  const key = passages.at(low)?.event.index === at.index ? at : low * body.blocks.length + at.block;
  const known = locals.get(passages) ?? obtain(locals, passages, () => new Map());
  return known.get(key) ?? obtain(known, key, () => new Local(body, passages, at));
}

/** The standing of a place in a function that was entered with another. Most questions need only one or two parts. */
class Nested implements Standing {
  private readonly known: Partial<Standing> = {
    passed: undefined,
    turn: undefined,
    spent: undefined,
    earlier: undefined,
    next: undefined,
    later: undefined,
  };

  constructor(
    private readonly own: Local,
    readonly outer: Standing,
  ) {}

  get passed(): End[] {
    const { passed } = this.own.past;
    return (this.known.passed ??= passed.length === 0 ? this.outer.passed : [...passed, ...this.outer.passed]);
  }

  get turn(): Acquire[] {
    const { turn, hasWaited } = this.own.past;
    return (this.known.turn ??= hasWaited ? turn : [...turn, ...this.outer.turn]);
  }

  get spent(): Layers<Release> {
    const { spent, hasWaited } = this.own.past;
    return (this.known.spent ??= stacked(spent, hasWaited ? [] : this.outer.spent));
  }

  get earlier(): Layers<Release> {
    return (this.known.earlier ??= stacked(this.own.earlier, this.outer.earlier));
  }

  get next(): Layers<Passage> {
    const { next, returns } = this.own.ahead;
    return (this.known.next ??= stacked(next, returns ? this.outer.next : []));
  }

  get later(): Layers<Release> {
    return (this.known.later ??= stacked(this.own.later, this.outer.later));
  }
}

function stacked<Item>(own: Item[], outer: Layers<Item>): Layers<Item> {
  return own.length === 0 ? outer : [own, ...outer];
}

/** The passages that every path to a place goes through in its own function. */
interface Past extends Pick<Standing, "passed" | "turn"> {
  spent: Release[];
  /** Its turn begins in this function. */
  hasWaited: boolean;
}

/** What an event's own function adds to its standing. */
class Local {
  private readonly standings: Nested[] = [];
  private knownPast: Past | undefined = undefined;
  private knownAhead: Ahead | undefined = undefined;
  private knownEarlier: Release[] | undefined = undefined;
  private knownLater: Release[] | undefined = undefined;

  constructor(
    private readonly body: Body,
    private readonly passages: Passage[],
    private readonly at: Event,
  ) {}

  /** Equal standings are mostly one object, so that an edit which leaves them alone stops there. */
  within(outer: Standing): Standing {
    const { standings } = this;
    for (const standing of standings) if (standing.outer === outer) return standing;
    if (standings.push(new Nested(this, outer)) > MAX_OUTER_STANDINGS) standings.shift();
    return standings.at(-1)!;
  }

  get past(): Past {
    return (this.knownPast ??= pastOf(this.body, this.passages, this.at));
  }

  get ahead(): Ahead {
    const { body, passages, at } = this;
    const isAhead = ({ event, own }: Passage): boolean => event !== at || own !== undefined;
    return (this.knownAhead ??= passagesAhead(body, passages.filter(isAhead), at.block, at.index));
  }

  get earlier(): Release[] {
    return (this.knownEarlier ??= releasesIn([
      ...this.releasing((event) => this.leads(event, this.at)),
      ...this.again(),
    ]));
  }

  get later(): Release[] {
    if (this.knownLater) return this.knownLater;
    const itself = this.passages.filter(({ event, own }) => event === this.at && own);
    return (this.knownLater = releasesIn([
      ...itself,
      ...this.releasing((event) => this.leads(this.at, event)),
      ...this.again(),
    ]));
  }

  private releasing(test: (event: Event) => boolean): Passage[] {
    return this.passages.filter(({ event, releases }) => releases.length > 0 && event !== this.at && test(event));
  }

  private leads(from: Event, to: Event): boolean {
    return (from.block === to.block && from.index < to.index) || canFollow(this.body, from.block, to.block);
  }

  /** A call in a loop may itself have released in an earlier turn. */
  private again(): Passage[] {
    const { at } = this;
    return this.passages.filter(({ event, own }) => event === at && !own && this.leads(at, at));
  }
}

function pastOf(body: Body, passages: Passage[], at: Event): Past {
  const passed = passages.filter((passage) => passage.event !== at && isPassed(body, passage, at)).reverse();
  const lastWait = passed.findIndex(({ waits }) => waits);
  const inTurn = lastWait < 0 ? passed : passed.slice(0, lastWait + 1);
  const tests = lastWait < 0 ? [] : passed.filter(({ own }) => isBeside(own, passed[lastWait]));
  const ends = passed.flatMap(({ acquires, releases }): End[] => (acquires.length > 0 ? acquires : releases));
  return {
    passed: unique(ends),
    turn: [...inTurn, ...tests].flatMap(({ acquires }) => acquires),
    spent: releasesIn(inTurn.filter(({ waits }) => !waits)),
    hasWaited: lastWait >= 0,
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
  if (onlyTo !== undefined) return decides(body, block, onlyTo, at.block);
  if (loop && !loop.blocks.has(at.block)) return dominates(body, loop.header, at.block);
  return (
    event.index < at.index &&
    dominates(body, block, at.block) &&
    (block !== at.block || block === event.block) &&
    (!own.test || !loop)
  );
}
