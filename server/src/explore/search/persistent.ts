/**
 * Persistent sets: the threads among which a state must branch. Whatever the others do meanwhile commutes with these
 * threads' next steps, so it can be left for later.
 */
import { blockersOf, wantedBy } from "../interpreter/locks";
import type { Machine } from "../interpreter/machine";
import type { Thread } from "../interpreter/state";
import { threadWith } from "../interpreter/synchronize";
import { known } from "../interpreter/values";

/** The ids of the threads that may conflict with this one's next step or, if it is blocked, make it possible. */
function dependenciesOf(machine: Machine, thread: Thread): Iterable<number> {
  const { contention } = machine.image;
  const { request } = thread;
  if (!request) return contention.rivalsAt(thread.site);
  const { operation, address, values } = request;
  const rivals = contention.rivalsAt(thread.site);
  if (operation.kind === "join") return [threadWith(machine, address)!.id, ...rivals];
  const wanted = wantedBy(request);
  if (wanted && !machine.isEnabled(thread)) return blockersOf(machine, request, wanted).map(({ id }) => id);
  const users = contention.usersOf(address);
  if (operation.kind === "wait") return [...users, ...contention.usersOf(known(values[operation.lock]))];
  return rivals.size > 0 ? [...users, ...rivals] : users;
}

export function persistentSet(machine: Machine, seed: Thread): Set<Thread> {
  const byId: (Thread | undefined)[] = [];
  for (const thread of machine.threads) byId[thread.id] = thread;
  const members = new Set([seed]);
  let work = 0;
  for (const member of members) {
    if (members.size === machine.threads.length) break;
    if (member.status !== "live") continue;
    for (let id of dependenciesOf(machine, member)) {
      // A thread that does not exist yet depends on the one that may start it.
      while (!byId[id]) id = machine.image.parents[id];
      members.add(byId[id]!);
      work++;
    }
  }
  machine.cost += members.size + (work >> 2);
  return members;
}
