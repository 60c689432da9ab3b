/** Threads and roles in the words of the user's source. */
import { nameOf } from "../../frontend/program";
import type { Role } from "../../model/steps";
import type { Context } from "./context";
import { callersOf } from "./paths";
import { isAssumed, isSeveral, type Thread } from "./thread";

/** How a platform runs the thread's routine. */
export function roleOf(thread: Thread): Role | undefined {
  return thread.creations.at(0)?.event.role;
}

export function nameOfThread(thread: Thread): string {
  if (thread.kind === "library" || thread.kind === "lifecycle") return "the library's callers";
  if (thread.kind === "callback") return "a callback";
  if (thread.kind === "main") return "main";
  const name = nameOf(thread.routine);
  const title = thread.kind === "signal" ? "signal handler" : roleOf(thread)?.title;
  return title ? `${title} ${name}` : name;
}

/** Such as "worker (several threads)". */
export function describeThread(thread: Thread): string {
  const { serial, holding } = roleOf(thread) ?? {};
  const several = isSeveral(thread) && thread.kind !== "signal" && !serial && !holding;
  return several ? `${nameOfThread(thread)} (several threads)` : nameOfThread(thread);
}

/** As `nameOfThread`, but a role of unseen code is named by the function at which it came in. */
export function nameOfRole(context: Context): string {
  const { thread } = context;
  if (!isAssumed(thread)) return nameOfThread(thread);
  const entry = nameOf([...callersOf(context)].at(-1)!.entry.symbol);
  return thread.kind === "callback" ? `callback ${entry}` : `a caller of ${entry}`;
}

export function describeRole(context: Context): string {
  return isAssumed(context.thread) ? nameOfRole(context) : describeThread(context.thread);
}

/** Names the second of two roles so that it cannot be taken for the first. */
export function nameOfRival(first: Context, second: Context): string {
  const name = nameOfRole(second);
  if (name !== nameOfRole(first)) return name;
  if (second.thread.kind === "callback" || roleOf(second.thread)?.title) return `another run of ${name}`;
  return isAssumed(second.thread) ? name.replace(/^a /, "another ") : `another ${name} thread`;
}
