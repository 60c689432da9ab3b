/** Tells a story as the steps that a person needs: synchronisation, and accesses to memory that threads share. */
import type { Witness, WitnessStep } from "../../../../shared/src/findings";
import { groupBy } from "../../../../shared/src/collections";
import type { Point } from "../../frontend/program";
import type { Action, Event, Held, Moment, Sign, Stall, Thread } from "../interpreter/state";
import { awaited, isAccess, overlaps, type Story } from "./story";

const MOST_STEPS = 48;
const MOST_VALUES = 6;
const MOST_EVENTS_SEARCHED = 50_000;

const VERBS: Partial<Record<Action, string>> = {
  read: "reads",
  write: "writes",
  acquire: "locks",
  release: "unlocks",
  "give-up": "gives up on",
  wait: "waits on",
  wake: "wakes from",
  signal: "signals",
  broadcast: "broadcasts",
  take: "takes",
  post: "posts",
  arrive: "arrives at",
  create: "starts",
  join: "joins",
  finish: "ends",
  fork: "forks, and goes on as the child",
};

const SYMPTOMS: Record<Sign, (name: string) => string> = {
  null: (name) => `follows a null pointer to ${name}`,
  dead: (name) => `uses ${name}, whose life has ended`,
  held: (name) => `ends the life of ${name} while it is held`,
  destroyed: (name) => `uses ${name}, which was destroyed`,
  inherited: (name) => `waits for ever for ${name}, whose holder the child lacks`,
  changed: (name) => `relies on its test of ${name}, which has changed since`,
  unchanged: (name) => `goes on although ${name} is as it was before the wait`,
};

interface Line extends Moment {
  action: string;
  held: readonly Held[];
  fault?: boolean;
  learnt?: { name: string; value: string };
}

function lineOf({ names }: Story, event: Event, fault: boolean): Line {
  const { action, address, block, site, size, others } = event;
  const line = { ...event, fault };
  if (action === "choose") return { ...line, action: `takes ${event.value} for ${event.input}` };
  if (action === "interrupt") return { ...line, action: `is interrupted by signal ${event.value}` };
  if (action === "assume") return { ...line, action: `finds the condition ${event.value ? "true" : "false"}` };
  const threads = others?.map((thread) => names.thread(thread)).join(", ");
  if (address === undefined) return { ...line, action: `${VERBS[action]} ${threads ?? ""}`.trim() };
  const name = names.memory({ address, block }, site, { size });
  const value = names.value(event.value, event.type);
  const text = `${VERBS[action]} ${name}`;
  if (value !== undefined) return { ...line, action: `${text} = ${value}`, learnt: { name, value } };
  return { ...line, action: others ? `${text}, waking ${threads || "nobody"}` : text };
}

/** The recorded events that are the fault itself. */
function faultyEvents({ fault, events }: Story): Event[] {
  const latest = (moment: Moment, fits: (event: Event) => boolean): Event[] => {
    const found = events.findLast(
      (event) => event.thread === moment.thread && event.site === moment.site && fits(event),
    );
    return found ? [found] : [];
  };
  const taking = (lock: Held): Event[] => latest(lock.taken, (event) => event.address === lock.address);
  switch (fault.kind) {
    case "race":
      // An operation on a lock is itself the access to it.
      return fault.accesses.flatMap((access) =>
        latest(access, (event) =>
          isAccess(event)
            ? overlaps(event, fault.spot) && (event.action === "write") === access.writes
            : !access.writes,
        ),
      );
    case "relock":
      return taking(fault.first);
    case "leak":
      return taking(fault.lock);
    case "symptom":
      return fault.cause ? latest(fault.cause, ({ action }) => action === "write" || action === "fork") : [];
    default:
      return [];
  }
}

/** What the fault adds after the last event. */
function endingOf(story: Story): Line[] {
  const { fault, names } = story;
  const line = (moment: Moment, action: string, blamed = true): Line => {
    return { ...moment, action, held: moment.thread.held, fault: blamed };
  };
  const stuck = (stall: Stall, blamed: boolean): Line =>
    line(stall, `waits for ever for ${awaited(story, stall)}`, blamed);
  switch (fault.kind) {
    case "race":
      return [];
    case "cycle":
      return fault.edges.map(({ inner }) => stuck(inner, true));
    case "hang":
      return fault.stalls.map((stall) => stuck(stall, fault.roots.includes(stall)));
    case "relock":
      return [line(fault.at, `locks ${names.held(fault.first)} again`)];
    case "bad-unlock":
      return [line(fault.at, `releases ${names.lock(fault.lock, fault.at.site)} without holding it`)];
    case "leak":
      return [line(fault.at, `${fault.final ? "ends" : "returns"} holding ${names.held(fault.lock)}`)];
    case "assertion":
      return [line(fault.at, `fails the assertion ${fault.text}`.trim())];
    case "symptom":
      return [line(fault.at, SYMPTOMS[fault.sign](names.memory(fault.spot, fault.at.site)))];
  }
}

/** Accesses to bytes that threads share and change, except reads of what the thread has just seen. */
function tellingAccesses(events: Event[]): Set<Event> {
  const start = events.findIndex(({ action }) => action === "create");
  const accesses = events.slice(Math.max(start, events.length - MOST_EVENTS_SEARCHED, 0)).filter(isAccess);
  const shared = [...groupBy(accesses, (event) => event.address).values()].filter(
    (group) => group.some(({ action }) => action === "write") && group.some(({ thread }) => thread !== group[0].thread),
  );
  const isNews = (event: Event, index: number, group: Event[]): boolean =>
    event.action === "write" || group[index - 1]?.thread !== event.thread;
  return new Set(shared.flatMap((group) => group.filter(isNews)));
}

/** If there are too many, those nearest the end stay, with the fault and the starts of its threads. */
function linesBefore(story: Story, ending: Line[]): Line[] {
  const { events, fault, machine } = story;
  const faulty = faultyEvents(story);
  // The step in which a fault shows may have gone on after it.
  const last = events.at(-1);
  const isRetold =
    ["bad-unlock", "leak", "symptom"].includes(fault.kind) && last?.site === machine.site && !faulty.includes(last);
  const past = fault.kind === "race" ? events.slice(0, events.lastIndexOf(faulty.at(-1)!) + 1) : events;
  const accesses = tellingAccesses(past);
  const telling = (isRetold ? past.slice(0, -1) : past).filter(
    (event) => !isAccess(event) || accesses.has(event) || faulty.includes(event),
  );
  const blamed = new Set([...faulty, ...ending].map(({ thread }) => thread));
  const isEssential = (event: Event): boolean =>
    faulty.includes(event) || (event.action === "create" && blamed.has(event.others![0]));
  const [early, late] = [telling.slice(0, -MOST_STEPS), telling.slice(-MOST_STEPS)];
  const linesOf = (shown: Event[]): Line[] => shown.map((event) => lineOf(story, event, faulty.includes(event)));
  const gap = early.findLast((event) => !isEssential(event));
  const note = gap ? [{ ...gap, action: "(earlier steps are not all shown)" }] : [];
  return [...linesOf(early.filter(isEssential)), ...note, ...linesOf(late)];
}

export function witnessOf(story: Story): Witness<Point> {
  const { names, machine } = story;
  const ending = endingOf(story);
  const lines = [...linesBefore(story, ending), ...ending];
  const threads: Thread[] = machine.threads.filter((thread) => lines.some((line) => line.thread === thread));
  const values = new Map<string, string>();
  const steps = lines.map(({ thread, site, action, held, fault, learnt }): WitnessStep<Point> => {
    if (learnt) {
      values.delete(learnt.name);
      values.set(learnt.name, learnt.value);
    }
    return {
      thread: threads.indexOf(thread),
      at: site.point,
      action,
      held: held.map((lock) => names.held(lock)),
      values: [...values].slice(-MOST_VALUES).map(([name, value]) => ({ name, value })),
      ...(fault && { fault }),
    };
  });
  return { threads: threads.map((thread) => names.thread(thread)), steps };
}
