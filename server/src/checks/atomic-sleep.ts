/** A call may sleep where nothing else can run until it returns: in an interrupt handler, or under a spinlock. */
import {
  blocksAfter,
  type Frame,
  type Hold,
  holdWith,
  isHeldInDoubt,
  isUnsureCall,
  type Moment,
  nameOfRole,
  type OperationEvent,
  overOperations,
  positionsOf,
  type ProgramView,
  roleOf,
  spell,
  sureContextsOf,
  traitsOfLock,
} from "../analysis";
import { groupBy, uniqueBy } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { keyOfSite, siteOfHold, siteOfUse } from "./lock-sites";

const MAX_SITES = 8;

type Sleep = Moment<OperationEvent>;

function maySleep(view: ProgramView, frame: Frame, { operation, row, object }: OperationEvent): boolean {
  if (operation.kind === "annotation") return row.tells === "sleep" && row.api !== undefined;
  if (!row.api || row.kills || !("patience" in operation) || operation.patience === "never") return false;
  const { spins, masksInterrupts, stopsTasks } = traitsOfLock(view, frame.close(object));
  return operation.kind !== "acquire" || !(spins || masksInterrupts || stopsTasks);
}

/** Some function on the way asks where it runs, or has another branch for handlers. */
function choosesByContext(sleep: Sleep): boolean {
  return positionsOf(sleep).some(({ context: { frame }, block }) => {
    const isElsewhere = (other: number): boolean =>
      other !== block && !blocksAfter(frame.body, other).has(block) && !blocksAfter(frame.body, block).has(other);
    return frame.operations.some(
      (each) => each.row.tells === "test-context" || (each.row.isForHandlers && isElsewhere(each.block)),
    );
  });
}

function isSure({ summaries }: ProgramView, sleep: Sleep, hold: Hold | undefined): boolean {
  if (sleep.event.row.mayNotWait || choosesByContext(sleep)) return false;
  if (hold) return !hold.unsureReturns && !isHeldInDoubt(summaries, sleep, hold);
  return positionsOf(sleep).every(({ context: { via } }) => !via || !isUnsureCall(via.call));
}

const everySleep = overOperations(["annotation", "acquire", "take", "wait", "join"], (view, { frame, event }) => {
  const contexts = maySleep(view, frame, event) ? sureContextsOf(frame) : [];
  return contexts.flatMap((context) => context.momentsAt(event)).flatMap((sleep) => defectAt(view, sleep) ?? []);
});

export function atomicSleeps(view: ProgramView): Defect[] {
  return [...groupBy(everySleep(view), ({ group }) => group).values()].map((same) => {
    const sure = same.filter(({ confidence }) => confidence === "likely");
    const [first, ...others] = uniqueBy(sure.length > 0 ? sure : same, ({ sites }) => keyOfSite(sites[0]));
    return { ...first, sites: [...first.sites, ...others.slice(0, MAX_SITES).map(({ sites }) => sites[0])] };
  });
}

/** One critical section, or one handler, is one cause. */
function defectAt(view: ProgramView, sleep: Sleep): Defect | undefined {
  const { summaries } = view;
  const { context, event, held } = sleep;
  const isInHandler = Boolean(roleOf(context.thread)?.interrupt);
  const hold = isInHandler ? undefined : holdWith(view, held, "spins");
  if (!isInHandler && !hold) return undefined;
  const call = `${event.row.api}()`;
  const role = nameOfRole(context);
  const subject = hold ? spell(summaries, hold.names[0]) : role;
  const title = hold && traitsOfLock(view, hold.names[0]).title;
  const message = hold
    ? `${call} can sleep, which ${role} must not do while it holds ${title ? `${title} ` : ""}${subject}`
    : `${call} can sleep, which ${role} must never do`;
  const taking = hold ? siteOfHold(summaries, sleep, hold, `takes ${subject} first`) : [];
  return {
    code: "blocked-forever",
    confidence: isSure(view, sleep, hold) ? "likely" : "possible",
    subject,
    message,
    sites: [siteOfUse(summaries, sleep, "wait", `${call} can sleep`), ...taking],
    group: `sleep ${taking.length > 0 ? keyOfSite(taking[0]) : subject}`,
  };
}
