/** A lock that is never taken, is taken by one thread alone, or is always inside one other lock. */
import {
  isSeveral,
  isUncalled,
  leaf,
  lockOf,
  type LockUse,
  type MemoryObject,
  nameOfThread,
  oncePerBody,
  pointAt,
  type ProgramView,
  type Summaries,
  type Term,
  usesByObject,
} from "../analysis";
import type { Variable } from "../frontend/program";
import { syncKindOf } from "../model/lock-types";
import type { Defect } from "./defect";

const LOCK_KINDS = new Set<unknown>(["mutex", "rwlock", "spinlock"]);

export function needlessLocks(view: ProgramView, allUses: LockUse[]): Defect[] {
  const { summaries, walk } = view;
  if (summaries.unread.size > 0) return [];
  const usesOf = usesByObject(view, allUses);
  const complete = !walk.isTruncated;
  const variables = summaries.ownSyncVariables().filter(({ type }) => LOCK_KINDS.has(syncKindOf(type)));
  return variables.flatMap((variable) => {
    const object = summaries.pointers.objectOf(leaf("global", variable.symbol))!;
    const uses = usesOf.get(object);
    const reason = uses ? complete && reasonAmong(summaries, object, uses) : "nothing takes it";
    return reason && !escapes(summaries, object) ? [report(variable, reason)] : [];
  });
}

function reasonAmong(summaries: Summaries, object: MemoryObject, uses: LockUse[]): string | undefined {
  if (uses.some((use) => use.action === "wait" || isUncalled(use) || use.lock.address?.object !== object))
    return undefined;
  const { thread } = uses[0].context;
  if (
    uses.every((use) => use.context.thread === thread) &&
    !isSeveral(thread) &&
    thread.kind !== "signal" &&
    summaries.entries.unseen.size === 0
  ) {
    return `only ${nameOfThread(thread)} takes it, and that is one thread`;
  }
  const enclosing = (use: LockUse): string[] =>
    use.held.flatMap(({ names, sure, mode }) => {
      const { single } = lockOf(summaries, names[0]);
      return sure && mode === "exclusive" && single && single !== use.lock.single ? [single] : [];
    });
  const outer = enclosing(uses[0]).find((single) => uses.every((use) => enclosing(use).includes(single)));
  const hold = uses[0].held.find(({ names }) => lockOf(summaries, names[0]).single === outer);
  return (
    outer &&
    hold &&
    `it is only ever held inside ${lockOf(summaries, hold.names[0]).name}, which already keeps other threads out`
  );
}

const sharesLocks = oncePerBody(({ events }) =>
  events.some((event) => event.kind === "operation" && event.operation.kind === "share-between-processes"),
);

const valuesGivenAway = oncePerBody(({ opaqueCalls }) =>
  opaqueCalls.flatMap((call) => (call.known ? [] : call.arguments.filter(({ kind }) => kind !== "constant"))),
);

/** Code or processes that are not analysed may use it. */
function escapes({ pointers, bodies }: Summaries, object: MemoryObject): boolean {
  if (pointers.isLost(object)) return true;
  const leadsToIt = (value: Term): boolean => pointers.targets(value).addresses.some((each) => each.object === object);
  return [...bodies.values()].some((body) => sharesLocks(body) || valuesGivenAway(body).some(leadsToIt));
}

function report(variable: Variable, reason: string): Defect {
  const { name, symbol } = variable;
  const site = { point: pointAt(symbol, variable), role: "other" as const, message: reason, calls: [], blamed: true };
  return {
    code: "needless-lock",
    confidence: "likely",
    subject: name,
    message: `${name} is not needed: ${reason}`,
    sites: [site],
  };
}
