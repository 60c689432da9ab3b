/** Functions whose addresses go to code that is not seen, which may then run them on any thread. */
import type { Span, SymbolId } from "../../frontend/cfg";
import type { Body } from "../body/body";
import { obtain } from "../../../../shared/src/collections";
import type { Term } from "../terms";
import type { Summaries } from "./summaries";

export interface UnseenCallback {
  symbol: SymbolId;
  /** The function or variable that lets go of its address, and where. */
  owner: SymbolId;
  at: Span;
}

interface Mention extends UnseenCallback {
  /** It is an argument of a function that has neither a body nor a row. */
  isPassedOut: boolean;
}

const mentionsByBody = new WeakMap<Body, Mention[]>();

function mentionsIn(body: Body): Mention[] {
  const mention = (values: (Term | undefined)[], at: Span, isPassedOut: boolean): Mention[] =>
    values.flatMap((value) =>
      value?.kind === "function" ? [{ symbol: value.owner, owner: body.symbol, at, isPassedOut }] : [],
    );
  return [
    ...body.opaqueCalls.flatMap((call) => (call.known ? [] : mention(call.arguments, call, true))),
    ...body.events.flatMap((event) => {
      if (event.kind === "access") return mention([event.value], event, false);
      return event.kind === "call" ? mention(event.arguments, event, false) : [];
    }),
  ];
}

/** The functions whose addresses the code passes on or stores. */
export function passedFunctions({ bodies }: Summaries): Set<SymbolId> {
  const mentions = [...bodies.values()].flatMap((body) => obtain(mentionsByBody, body, () => mentionsIn(body)));
  return new Set(mentions.map(({ symbol }) => symbol));
}

/** In the order of the program. */
export function unseenCallbacks({ bodies, initializers, graph, entries }: Summaries): UnseenCallback[] {
  const found = new Map<SymbolId, UnseenCallback>();
  for (const body of [...bodies.values(), ...initializers.values()]) {
    for (const mention of obtain(mentionsByBody, body, () => mentionsIn(body))) {
      const { symbol, isPassedOut } = mention;
      if (found.has(symbol) || !bodies.has(symbol) || entries.unseen.has(symbol)) continue;
      if (isPassedOut || !graph.isCalled(symbol)) found.set(symbol, mention);
    }
  }
  return [...found.values()];
}
