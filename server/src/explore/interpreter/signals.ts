/** Signals from outside. One may arrive in each run, just after a step that a static finding names. */
import { callBack } from "./calls";
import type { Machine } from "./machine";

const NO_SIGNAL = 0;

/** What happened before the handler was installed is ordered before it, and nothing else is. */
export function installHandler(machine: Machine, signal: number, handler: number): void {
  machine.signalHandlers.set(signal, handler);
  machine.oracle.order(machine.thread.token, machine.image.signalToken(signal));
  machine.dependOn("when signals arrive");
  const { cfg } = machine.image.calleeAt(handler);
  machine.open ||= !(cfg && machine.skeleton?.isSilent(cfg));
}

export function offerSignal(machine: Machine): void {
  const { thread, signalHandlers } = machine;
  if (machine.wasInterrupted || thread.masksSignals || thread.request || thread.status !== "live") return;
  const signals = [NO_SIGNAL, ...signalHandlers.keys()];
  const signal = signals[machine.environment.choose(signals.length)];
  if (signal === NO_SIGNAL) return;
  machine.wasInterrupted = true;
  // Flags that C lets a handler share would look like races, so the run may only confirm.
  machine.guessed = true;
  machine.distinguish(signal);
  machine.record({ action: "interrupt", value: signal });
  const { token } = thread;
  thread.token = machine.image.signalToken(signal);
  callBack(machine, signalHandlers.get(signal)!, [signal, 0, 0], () => void (thread.token = token));
}
