/** Recognises a run that hangs, and tells faults apart across runs. */
import { lockStallOf } from "../interpreter/locks";
import type { Machine } from "../interpreter/machine";
import type { Fault, Frame, Moment, Site, Stall, Thread } from "../interpreter/state";
import { threadWith } from "../interpreter/synchronize";

/** Enough callers to see past lock wrappers. */
const CALLERS_IN_KEY = 3;

/** The calls that led to a moment, innermost first. */
export function callersOf(moment: Moment): Site[] {
  const callers: Site[] = [];
  for (let frame: Frame | undefined = moment.frame; frame?.calledAt; frame = frame.caller) callers.push(frame.calledAt);
  return callers;
}

function pathKey(moment: Moment): string {
  return [moment.site, ...callersOf(moment).slice(0, CALLERS_IN_KEY)].map((site) => site.key).join("<");
}

function setKey(keys: string[]): string {
  return [...new Set(keys)].sort().join(" ");
}

/** Equal for faults that would make the same finding. */
export function keyOf(fault: Fault): string {
  switch (fault.kind) {
    case "race": {
      const [one, other] = [fault.accesses[0].site.key, fault.accesses[1].site.key];
      return `race ${fault.spot.block?.name} ${one < other ? one : other} ${one < other ? other : one}`;
    }
    case "cycle":
      return `cycle ${setKey(fault.edges.map(({ inner }) => pathKey(inner)))}`;
    case "hang":
      return `hang ${setKey(fault.roots.map(pathKey))}`;
    case "leak":
      return `leak ${pathKey(fault.lock.taken)} ${fault.at.site.key} ${fault.final}`;
    case "symptom":
      return `${fault.sign} ${pathKey(fault.at)} ${fault.cause?.site.key}`;
    default:
      return `${fault.kind} ${pathKey(fault.at)}`;
  }
}

function stallOf(machine: Machine, thread: Thread): Stall {
  const request = thread.request!;
  const waitsFor = request.operation.kind === "join" ? [threadWith(machine, request.address)!] : [];
  return lockStallOf(machine, thread) ?? { ...request.moment, request, waitsFor };
}

function waitsForItself(start: Stall, stalls: Stall[]): boolean {
  const awaited = new Set(start.waitsFor);
  for (const thread of awaited) {
    for (const next of stalls.find((stall) => stall.thread === thread)?.waitsFor ?? []) awaited.add(next);
  }
  return awaited.has(start.thread);
}

/** Code that the run does not see might end this wait. */
function isWithinReachOfOthers(machine: Machine, { request }: Stall): boolean {
  if (request.operation.kind === "join" || request.block?.storage !== "static") return false;
  const definition = machine.image.program.variables.get(request.block.name);
  return definition !== undefined && definition.exported && (machine.foreign || !definition.variable.defined);
}

/**
 * For a machine in which no thread can run. It is no hang if the process ends, if a thread was only stopped by the
 * interpreter, or if it is a cycle of locks, which was reported when it closed.
 */
export function hangOf(machine: Machine): Fault | undefined {
  const { threads } = machine;
  if (machine.open || threads.some(({ status }) => status === "ending" || status === "stopped")) return undefined;
  const stalls = threads.filter(({ status }) => status === "live").map((thread) => stallOf(machine, thread));
  const circular = stalls.filter((stall) => waitsForItself(stall, stalls));
  const abandoned = stalls.filter(({ lock, waitsFor }) => lock && waitsFor.some(({ status }) => status === "finished"));
  let roots = stalls.filter((stall) => stall.waitsFor.length === 0);
  if (circular.length > 0) roots = circular.filter((stall) => !stall.lock);
  else if (abandoned.length > 0) roots = abandoned;
  if (roots.length === 0 || roots.some((root) => isWithinReachOfOthers(machine, root))) return undefined;
  return { kind: "hang", roots, stalls };
}
