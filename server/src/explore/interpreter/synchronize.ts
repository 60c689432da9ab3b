/**
 * Operations that may block, or whose order matters. A thread first submits a request, and performs it in a later
 * step, once it can proceed and the scheduler lets it.
 */
import type { Operation, Patience, Row } from "../../model/operations";
import { errorNumberAddress } from "../../model/runtime/call";
import { GIVING_UP_ERRORS, REFUSALS } from "../../model/runtime/runtime";
import { performAtomic } from "./atomics";
import { callBack, deliver } from "./calls";
import { INT, WORD } from "./encoding";
import { LibraryCall } from "./library-call";
import { blockersOf, checkForCycle, heldBy, kindOf, LOCK_KINDS, release, take, wantedBy } from "./locks";
import type { Machine } from "./machine";
import type { Request, Thread } from "./state";
import { wordAt } from "./unknown-calls";
import { Halt, known, type Value } from "./values";

const ONCE_RUNNING = 1;
const ONCE_DONE = 2;
/** A time-out moves the clock this far, so that loops which wait for a deadline end. */
const TIME_OUT_MICROSECONDS = 10_000_000;

export function initialize(machine: Machine, operation: Operation, argument: (position: number) => number): void {
  const { objects, memory } = machine;
  switch (operation.kind) {
    case "set-lock-kind": {
      // Readers never queue here, so a lock that lets writers go first is a plain one.
      const kind = Math.max(LOCK_KINDS.indexOf(operation.kinds[argument(operation.value)]), 0);
      return memory.store(argument(operation.attributes), INT, kind);
    }
    case "init-lock": {
      const attributes = operation.attributes === undefined ? 0 : argument(operation.attributes);
      const flagged = operation.flags !== undefined && (argument(operation.flags) & operation.recursiveFlag!) !== 0;
      const stated = LOCK_KINDS.indexOf(operation.lockKind ?? (flagged ? "recursive" : "plain"));
      const kind = attributes ? known(memory.load(attributes, INT)) : stated;
      machine.symptoms.begin(argument(operation.lock));
      // Most locks are plain, and leaving them out keeps fingerprints cheap.
      if (kind === 0) objects.delete(argument(operation.lock));
      else objects.set(argument(operation.lock), kind);
      return;
    }
    case "destroy":
      return machine.symptoms.end(argument(operation.object), 1);
    case "init-semaphore":
      return void objects.set(argument(operation.semaphore), argument(operation.count));
    case "init-barrier":
      return void objects.set(argument(operation.barrier), argument(operation.count));
  }
}

/** The position of the argument that names the operation's object. */
export function objectOf(operation: Request["operation"]): number {
  if ("condition" in operation) return operation.condition;
  if ("lock" in operation) return operation.lock;
  if ("semaphore" in operation) return operation.semaphore;
  if ("barrier" in operation) return operation.barrier;
  if ("control" in operation) return operation.control;
  return operation.kind === "join" ? operation.handle : 0;
}

export function submit(machine: Machine, operation: Request["operation"], row: Row, values: Value[]): void {
  const { thread, memory, image } = machine;
  const usable = (address: number): number => {
    const block = memory.blockOf(address);
    if (!block?.alive)
      throw machine.symptoms.crash(
        block ? "dead" : "null",
        address,
        "it synchronises on an object that does not exist",
      );
    image.contention.use(address, thread.id, "patience" in operation && operation.patience !== "forever");
    return address;
  };
  let address = known(values[objectOf(operation)] ?? 0);
  if (operation.kind === "join") {
    if (operation.byAddress) address = known(memory.load(address, wordAt(machine, operation.handle)));
    if (!threadWith(machine, address)) throw new Halt("crashed", "it joins something that is no thread");
    if (operation.patience !== "forever") machine.dependOn("when a thread ends");
    image.joinsUnderLock ||= thread.held.length > 0;
  } else {
    usable(address);
  }
  if (operation.kind === "wait") usable(known(values[operation.lock] ?? 0));
  if (["take", "post", "arrive"].includes(operation.kind) && !machine.objects.has(address)) {
    throw new Halt("unsupported", "it uses a semaphore or barrier that the run did not initialise");
  }
  const block = memory.blockOf(address);
  thread.request = { operation, row, values, address, block, moment: machine.moment, phase: "start", timedOut: false };
  if (operation.kind === "acquire" || operation.kind === "release") machine.symptoms.request(address);
  if (operation.kind === "acquire" && machine.holders.has(address)) checkForCycle(machine, thread);
}

export function threadWith(machine: Machine, handle: number): Thread | undefined {
  return machine.threads.find((thread) => thread.handle === handle);
}

/** Whether the request can succeed now. */
function isAvailable(machine: Machine, request: Request): boolean {
  const wanted = wantedBy(request);
  if (wanted) return blockersOf(machine, request, wanted).length === 0;
  switch (request.operation.kind) {
    case "take":
      return machine.objects.get(request.address)! > 0;
    case "join": {
      const joined = threadWith(machine, request.address)!;
      return joined.status === "finished" || joined.isDetached || joined === request.moment.thread;
    }
    case "once":
      return machine.objects.get(request.address) !== ONCE_RUNNING;
    default:
      return request.phase !== "asleep";
  }
}

function patienceOf({ operation, phase }: Request): Patience {
  return "patience" in operation && phase !== "woken" ? operation.patience : "forever";
}

export function canProceed(machine: Machine, request: Request): boolean {
  return patienceOf(request) !== "forever" || isAvailable(machine, request);
}

/** It could only go on by timing out. */
export function isReluctant(machine: Machine, request: Request): boolean {
  return patienceOf(request) === "timed" && !isAvailable(machine, request);
}

export function isSwitchPoint(machine: Machine, request: Request): boolean {
  const { contention } = machine.image;
  const { operation, address, phase, values } = request;
  switch (operation.kind) {
    case "release":
    case "post":
      return contention.isShared(address) && contention.isTried(address);
    case "join":
      return operation.patience !== "forever";
    case "wait": {
      const lock = known(values[operation.lock]);
      if (phase === "woken") return contention.isShared(lock);
      return phase === "asleep" || contention.isShared(address) || contention.isTried(lock);
    }
    case "arrive":
      return phase === "start" && contention.isShared(address);
    default:
      return contention.isShared(address);
  }
}

function sleepersAt(machine: Machine, address: number): Thread[] {
  const sleeps = ({ status, request }: Thread): boolean =>
    status === "live" && request?.address === address && request.phase === "asleep";
  return machine.threads.filter(sleeps);
}

export function perform(machine: Machine, request: Request): void {
  const result = isAvailable(machine, request) ? succeed(machine, request) : giveUp(machine, request);
  if (result === undefined) return;
  machine.thread.request = undefined;
  deliver(machine, result);
}

function giveUp(machine: Machine, request: Request): Value | undefined {
  const { operation, address } = request;
  const timed = patienceOf(request) === "timed";
  if (timed) machine.library.microseconds += TIME_OUT_MICROSECONDS;
  machine.record({ action: "give-up", address: operation.kind === "join" ? undefined : address });
  machine.thread.resting = true;
  if (operation.kind === "wait") {
    Object.assign(request, { phase: "woken", timedOut: true });
    return undefined;
  }
  if (operation.kind === "take") {
    const errorNumber = errorNumberAddress(new LibraryCall(machine, request.row, request.values));
    machine.memory.store(errorNumber, INT, GIVING_UP_ERRORS[timed ? "timed" : "never"]);
  }
  return ("failure" in operation ? operation.failure : undefined) ?? 1;
}

/** Gives the call's result, or undefined if the call is not over. */
function succeed(machine: Machine, request: Request): Value | undefined {
  const { thread, oracle, objects } = machine;
  const { operation, address, values } = request;
  const success = request.row.success ?? 0;
  switch (operation.kind) {
    case "acquire": {
      const first = heldBy(thread, address);
      if (first && kindOf(machine, request, address) === "error-checking") {
        if (operation.patience === "never") return giveUp(machine, request);
        machine.environment.report({ kind: "relock", at: machine.moment, first, refused: true });
        return REFUSALS.deadlock;
      }
      take(machine, wantedBy(request)!);
      machine.record({ action: "acquire", address });
      return success;
    }
    case "release": {
      const released = release(machine, request, address);
      machine.record({ action: "release", address });
      return released ? success : REFUSALS.notOwner;
    }
    case "wait":
      if (request.phase === "woken") {
        take(machine, wantedBy(request)!);
        machine.record({ action: "wake", address });
        machine.symptoms.wake();
        thread.resting = request.timedOut;
        return request.timedOut ? (operation.failure ?? 1) : success;
      }
      if (!release(machine, request, known(values[operation.lock]))) return REFUSALS.notOwner;
      machine.record({ action: "wait", address });
      request.phase = machine.suffers("a condition wait ends spuriously") ? "woken" : "asleep";
      return undefined;
    case "signal":
      machine.memory.use(address);
      signal(machine, address, operation.all);
      return success;
    case "take":
      objects.set(address, objects.get(address)! - 1);
      oracle.order(machine.image.token(address), thread.token);
      machine.memory.use(address);
      machine.record({ action: "take", address });
      return success;
    case "post":
      machine.memory.use(address);
      objects.set(address, objects.get(address)! + 1);
      oracle.order(thread.token, machine.image.token(address));
      machine.record({ action: "post", address });
      return success;
    case "arrive":
      if (request.phase === "woken") return 0;
      return arrive(machine, request) ? operation.serial : undefined;
    case "join": {
      const joined = threadWith(machine, address)!;
      if (joined === thread) return REFUSALS.deadlock;
      if (joined.isDetached) return REFUSALS.invalid;
      oracle.order(joined.token, thread.token);
      machine.record({ action: "join", others: [joined] });
      if (operation.output !== undefined) storeResult(machine, joined, values, operation.output);
      return success;
    }
    case "once":
      return once(machine, address, known(values[operation.routine]));
    case "atomic":
      return performAtomic(machine, operation, values);
    default:
      return success;
  }
}

function storeResult(machine: Machine, joined: Thread, values: Value[], position: number): void {
  const output = known(values[position] ?? 0);
  const type = machine.site.call?.arguments[position]?.type;
  if (output) machine.memory.store(output, type?.kind === "pointer" ? type.target : WORD, joined.result);
}

function signal(machine: Machine, address: number, all: boolean): void {
  let woken = sleepersAt(machine, address);
  if (!all && woken.length > 1) woken = [woken[machine.environment.choose(woken.length)]];
  machine.record({ action: all ? "broadcast" : "signal", address, others: woken });
  for (const sleeper of woken) {
    sleeper.request!.phase = "woken";
    machine.oracle.order(machine.thread.token, sleeper.token);
    checkForCycle(machine, sleeper);
  }
}

/** Returns true for the thread that completes the round. */
function arrive(machine: Machine, request: Request): boolean {
  const { address } = request;
  const { oracle, thread } = machine;
  const waiting = sleepersAt(machine, address);
  const completes = waiting.length + 1 >= machine.objects.get(address)!;
  machine.record({ action: "arrive", address, others: completes ? waiting : undefined });
  if (!completes) {
    request.phase = "asleep";
    return false;
  }
  for (const other of waiting) oracle.order(other.token, thread.token);
  for (const other of waiting) {
    oracle.order(thread.token, other.token);
    other.request!.phase = "woken";
  }
  return true;
}

function once(machine: Machine, control: number, routine: number): Value | undefined {
  const { thread, oracle, objects } = machine;
  const token = machine.image.token(control);
  if (objects.get(control) === ONCE_DONE) {
    oracle.order(token, thread.token);
    return 0;
  }
  objects.set(control, ONCE_RUNNING);
  thread.request = undefined;
  callBack(machine, routine, [], () => {
    objects.set(control, ONCE_DONE);
    oracle.order(thread.token, token);
    deliver(machine, 0);
  });
  return undefined;
}
