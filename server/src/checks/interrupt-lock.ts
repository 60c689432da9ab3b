/** A handler waits for a lock that the code which it has interrupted may hold, and so never returns. */
import { isAssumed, type LockUse, nameOfRole, type ProgramView, roleOf, spell, traitsOfLock } from "../analysis";
import { groupBy, uniqueBy } from "../../../shared/src/collections";
import type { Role } from "../model/steps";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

const MAX_SITES = 8;

/** A handler preempts what has a lower level, unless that masks the handler's. */
function levelOf(interrupt: Role["interrupt"]): number {
  return interrupt === "soft" ? 1 : interrupt ? 2 : 0;
}

function levelOfThread({ context }: LockUse): number {
  return levelOf(roleOf(context.thread)?.interrupt);
}

function levelMaskedAt(view: ProgramView, use: LockUse): number {
  const masks = [use.event.row, ...use.held.map(({ names }) => traitsOfLock(view, names[0]))];
  return Math.max(levelOfThread(use), ...masks.map(({ masksInterrupts }) => levelOf(masksInterrupts)));
}

/** Unseen code may have masked interrupts before it calls, unless the function also does what needs them on. */
function isKnownUnmasked({ context }: LockUse): boolean {
  return !isAssumed(context.thread) || context.frame.operations.some(({ row }) => row.tells === "sleep");
}

export function interruptLocks(view: ProgramView, uses: LockUse[]): Defect[] {
  const spinning = uses.filter(({ action, event }) => action === "acquire" && event.row.spins);
  return [...groupBy(spinning, ({ lock }) => lock.family).values()].flatMap((same) => {
    const handlers = same.filter((use) => use.blocks && levelOfThread(use) > 0);
    const preempting = (holder: LockUse): LockUse | undefined =>
      handlers.find(
        (handler) =>
          levelOfThread(handler) > levelMaskedAt(view, holder) &&
          [handler, holder].some(({ mode }) => mode !== "shared"),
      );
    const exposed = same.filter((use) => !isSetUp(use) && preempting(use));
    const sure = exposed.filter(isKnownUnmasked);
    const holders = uniqueBy(sure.length > 0 ? sure : exposed, ({ event }) => event).slice(0, MAX_SITES);
    return holders.length > 0 ? [report(view, holders, preempting(holders[0])!, sure.length > 0)] : [];
  });
}

/** The handler is not running yet, or no longer. */
function isSetUp({ context: { thread }, phase }: LockUse): boolean {
  return (thread.kind === "main" && phase.started.length === 0) || Boolean(roleOf(thread)?.owning);
}

function report({ summaries }: ProgramView, holders: LockUse[], handler: LockUse, isSure: boolean): Defect {
  const [first] = holders;
  const subject = spell(summaries, first.term);
  const rival = nameOfRole(handler.context);
  const masked = levelOfThread(handler) === 1 ? "soft interrupts" : "interrupts";
  const message =
    `${nameOfRole(first.context)} takes ${subject} with ${first.event.row.api}(), which leaves ${masked} on; ` +
    `if ${rival} comes in meanwhile, it waits for that lock for ever`;
  const sites = [
    ...holders.map((use) => siteOfUse(summaries, use, "outer", `takes ${subject} with ${masked} on`)),
    { ...siteOfUse(summaries, handler, "inner", `${rival} takes ${subject}`), blamed: false },
  ];
  return { code: "self-deadlock", confidence: isSure ? "likely" : "possible", subject, message, sites };
}
