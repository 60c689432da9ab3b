/** Runs a program so that neither it nor its caller notices the process in between: same streams, signals and end. */
import { spawn } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { TraceError } from "./error";

export interface Ending {
  status: number | null;
  signal: NodeJS.Signals | null;
}

const FORWARDED: NodeJS.Signals[] = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM"];
const FROM_KEYBOARD: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];
const DUMPING: NodeJS.Signals[] = ["SIGQUIT", "SIGILL", "SIGTRAP", "SIGABRT", "SIGBUS", "SIGFPE", "SIGSEGV", "SIGSYS"];

/** The terminal signals its whole foreground group, so the program has had the key already. */
function isInForeground(): boolean {
  const [, , group, , , foreground] = readFileSync("/proc/self/stat", "utf8").split(") ").at(-1)!.split(" ");
  return group === foreground && [0, 1, 2].some(isatty);
}

function targetOf(descriptor: number): string {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    return "";
  }
}

/** Such as `3>log` and `<(command)`. Node's own are event sources, and pipes of which it has both ends. */
function inheritedDescriptors(): (number | "ignore")[] {
  const open = readdirSync("/proc/self/fd").map(Number);
  const targets = Array.from({ length: Math.max(...open) + 1 }, (_, descriptor) => targetOf(descriptor));
  return targets.map((target, descriptor) => {
    const isOwnPipe =
      target.startsWith("pipe:") &&
      targets.indexOf(target) > 2 &&
      targets.indexOf(target) !== targets.lastIndexOf(target);
    const isOwn = target === "" || target.startsWith("anon_inode:") || isOwnPipe;
    return descriptor > 2 && isOwn ? "ignore" : descriptor;
  });
}

/** Signals keep being caught afterwards, so that the trace can be finished; `endLike` lets go of them. */
export function launch(program: string, [name, ...words]: string[], env: NodeJS.ProcessEnv): Promise<Ending> {
  return new Promise((resolve, reject) => {
    for (const signal of FORWARDED) {
      process.on(signal, () => {
        if (!(FROM_KEYBOARD.includes(signal) && isInForeground())) child.kill(signal);
      });
    }
    const child = spawn(program, words, { argv0: name, env, stdio: inheritedDescriptors() });
    child.on("error", (error) => reject(new TraceError(`cannot run ${name}: ${error.message}`)));
    child.on("exit", (status, signal) => resolve({ status, signal }));
  });
}

/** Gives this process the program's end. */
export function endLike({ status, signal }: Ending): void {
  process.exitCode = signal ? 128 + constants.signals[signal] : status!;
  if (!signal) return;
  // A core of this process would overwrite the program's.
  if (DUMPING.includes(signal) && !/^Max core file size +0 /m.test(readFileSync("/proc/self/limits", "utf8"))) return;
  process.once("exit", () => {
    // Removing the last listener restores the default action, also of signals that Node ignores.
    if (signal !== "SIGKILL") process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}
