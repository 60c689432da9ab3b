/** What going from one block to the next does to a state: branches teach facts, and merges rename things. */
import type { Body, BodyBlock, Exit } from "../body/body";
import type { Pointers } from "../pointers/pointers";
import { contains, loadOf, mentions, replaced, type Term, UNKNOWN } from "../terms";
import { assume, type Facts, type Known, NO_FACTS, valueOf, withFact, withoutFacts } from "./facts";
import { renaming, type State } from "./state";

/** The blocks that an exit leads to if `value` tells its condition's value. */
export function successorsGiven(exit: Exit, successors: number[], value: (term: Term) => Known | undefined): number[] {
  if (exit.kind !== "branch" && exit.kind !== "switch") return successors;
  const known = value(exit.kind === "branch" ? exit.condition : exit.value);
  if (known === undefined) return successors;
  if (exit.kind === "branch") return [successors[known === 0 ? 1 : 0]];
  if (known === "nonzero") {
    return [
      ...exit.cases.filter(({ low, high }) => low !== 0 || high !== 0).map(({ target }) => target),
      exit.otherwise,
    ];
  }
  return [exit.cases.find(({ low, high }) => low <= known && known <= high)?.target ?? exit.otherwise];
}

function plainValueOf(term: Term): Known | undefined {
  return valueOf(term, NO_FACTS);
}

function readsSameMemory(a: Term, b: Term): boolean {
  return mentions(a, (part) => part.kind === "load" && contains(b, part));
}

/** For `self->error = lock(m); if (self->error)`: puts the result that a block ends by storing in the place of its load. */
function storedResultIn({ events }: BodyBlock): ((term: Term) => Term) | undefined {
  const last = events.findLastIndex((event) => event.kind !== "access" || event.write);
  const [source, store] = last > 0 ? [events[last - 1], events[last]] : [];
  if (store?.kind !== "access" || !store.value || !source || source.kind === "access") return undefined;
  const { address, value } = store;
  // A lock that waits is taken to succeed, so its result is a constant.
  const isResult =
    value === source.site || (source.kind === "operation" && value.kind === "constant" && store.first < source.first);
  return isResult ? (term) => replaced(term, loadOf(address, false), value) : undefined;
}

export class Edges {
  constructor(
    private readonly body: Body,
    private readonly pointers: Pointers,
    /** Without events that change the state, there is nothing to learn facts for. */
    private readonly synchronises: boolean,
    private readonly isWorthKnowing: (term: Term) => boolean,
  ) {}

  /** The states that can take one of a block's edges, with what that teaches. */
  taking(index: number, position: number, states: State[]): State[] {
    const { exit, successors } = this.body.blocks[index];
    if (exit.kind !== "branch" && exit.kind !== "switch") return states;
    const tested = exit.kind === "branch" ? exit.condition : exit.value;
    const next = successors[position];
    if (!this.synchronises && states.every(({ facts }) => facts.size === 0))
      return successorsGiven(exit, successors, plainValueOf).includes(next) ? states : [];
    const stored = this.synchronises ? storedResultIn(this.body.blocks[index]) : undefined;
    const isOpen = ({ facts }: State): boolean =>
      !stored || successorsGiven(exit, successors, (term) => valueOf(stored(term), facts)).includes(next);
    if (exit.kind === "switch" && this.isImplicitDefault(exit, next))
      return states.filter(({ held }) => held.length === 0);
    const learn = (facts: Facts): Facts | undefined => {
      if (!successorsGiven(exit, successors, (term) => valueOf(term, facts)).includes(next)) return undefined;
      if (!this.synchronises || !this.isWorthKnowing(tested)) return facts;
      if (exit.kind === "branch") return assume(facts, tested, position === 0 ? "nonzero" : 0);
      const [only, ...more] = exit.cases.filter(({ target }) => target === next);
      const isOneValue = only && more.length === 0 && only.low === only.high && next !== exit.otherwise;
      return isOneValue ? assume(facts, tested, Number(only.low)) : facts;
    };
    const pass = (candidates: State[]): State[] =>
      candidates.flatMap((state) => {
        const facts = learn(state.facts);
        if (!facts) return [];
        return [facts === state.facts ? state : { ...state, facts }];
      });
    const open = stored ? states.filter(isOpen) : states;
    const passing = pass(open);
    if (passing.length > 0 || !this.readsChangingMemory(tested)) return passing;
    // Facts about memory serve to pair conditional locks with their unlocks, never to declare code dead.
    return pass(
      open.map((state) => ({ ...state, facts: withoutFacts(state.facts, (term) => readsSameMemory(term, tested)) })),
    );
  }

  /** A switch that has several cases and no default is taken to cover every value that can come with a lock held. */
  private isImplicitDefault({ cases, otherwise }: Exit & { kind: "switch" }, next: number): boolean {
    const isJoin = this.body.blocks[next].predecessors.length > 1 && !cases.some(({ target }) => target === next);
    return next === otherwise && isJoin && cases.length > 2 && this.synchronises;
  }

  private readsChangingMemory(term: Term): boolean {
    return mentions(term, (part) => {
      if (part.kind !== "load") return false;
      const { base } = part;
      const variable = base.kind === "global" || base.kind === "hidden" ? this.pointers.objectOf(base) : undefined;
      return !variable?.threadLocal;
    });
  }

  /** Gives the merges of the next block their values. */
  entering(from: number, to: number, state: State): State {
    const { merges } = this.body.blocks[to];
    if (merges.length === 0) return state;
    const isStale = (term: Term): boolean => to <= from && merges.some((merge) => contains(term, merge.term));
    const sources = merges.map(({ term, sources: all }) => ({ term, source: all.get(from) ?? UNKNOWN }));

    let facts = to <= from ? withoutFacts(state.facts, isStale) : state.facts;
    for (const { term, source } of sources) {
      const known = valueOf(source, state.facts);
      if (known !== undefined && this.isWorthKnowing(term)) facts = withFact(facts, term, known);
    }
    if (state.held.length === 0) return facts === state.facts ? state : { ...state, facts };
    const carried = sources.filter(({ source }) => source.kind !== "constant" && source !== UNKNOWN);
    const held = state.held.map((hold) => {
      const renamed = carried.flatMap(({ term, source }) =>
        hold.names.filter((name) => contains(name, source)).map((name) => replaced(name, source, term)),
      );
      return renaming(hold, [...hold.names.filter((name) => !isStale(name)), ...renamed]);
    });
    return { ...state, held, facts };
  }
}
