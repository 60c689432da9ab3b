/** Explains a hang: which wait is to blame, and what should have ended it. */
import type { DefectSite } from "../../checks/defect";
import type { Event, Hang, Stall } from "../interpreter/state";
import type { Account } from "./defects";
import { siteAt } from "./sites";
import { awaited, holdingOf, overlaps, type Story } from "./story";

interface Cause {
  /** Completes "the wait never ends: ...". */
  reason: string;
  sites: DefectSite[];
}

type Explanation = (story: Story, stall: Stall, hang: Hang) => Cause | undefined;

const wakingsOf = ({ events }: Story, { request }: Stall): Event[] =>
  events.filter(({ action, address }) => address === request.address && ["signal", "broadcast"].includes(action));

const fellAsleep = ({ events }: Story, { thread }: Stall): number =>
  events.findLastIndex((event) => event.thread === thread && event.action === "wait");

/** The reads with which a thread decided to wait: those since its last operation before. */
function predicateOf(story: Story, stall: Stall): Event[] {
  const own = story.events
    .slice(0, Math.max(fellAsleep(story, stall), 0))
    .filter(({ thread }) => thread === stall.thread);
  const start = own.findLastIndex(({ action }) => action !== "read" && action !== "write");
  return own.slice(start + 1).filter(({ action }) => action === "read");
}

const keepsLock: Explanation = (story, stall, { stalls }) => {
  const rival = stalls.find(({ lock, waitsFor }) => lock && waitsFor.includes(stall.thread));
  const holding = rival && holdingOf(rival);
  if (!holding) return undefined;
  const [lock, needy] = [story.names.held(holding), story.names.thread(rival.thread)];
  return {
    reason: `it keeps ${lock}, which ${needy} needs first`,
    sites: [
      siteAt(rival, "waker", `${needy} is blocked here on ${lock}`),
      siteAt(holding.taken, "outer", `${lock} is taken here`),
    ],
  };
};

const abandonedLock: Explanation = ({ names }, stall) => {
  const holding = holdingOf(stall);
  if (!holding) return undefined;
  const owner = names.thread(holding.taken.thread);
  return {
    reason: `${owner} ended without releasing it`,
    sites: [siteAt(holding.taken, "waker", `${owner} takes ${names.held(holding)} here and keeps it`)],
  };
};

const wokeAnother: Explanation = (story, stall) => {
  const signal = wakingsOf(story, stall).at(-1);
  if (!signal?.others?.length || story.events.indexOf(signal) < fellAsleep(story, stall)) return undefined;
  const woken = story.names.thread(signal.others[0]);
  return {
    reason: `the last signal wakes only ${woken}, where a broadcast would wake every waiter`,
    sites: [siteAt(signal, "waker", `this signal wakes ${woken} alone`)],
  };
};

const changedInSilence: Explanation = (story, stall) => {
  const signal = wakingsOf(story, stall).at(-1);
  const since = Math.max(fellAsleep(story, stall), signal ? story.events.lastIndexOf(signal) : 0);
  const writes = story.events.slice(since + 1).filter(({ action }) => action === "write");
  const [write] = predicateOf(story, stall).flatMap((read) => {
    const last = writes.findLast((event) => overlaps(event, read, read.size));
    return last && last.value !== read.value ? [last] : [];
  });
  if (!write) return undefined;
  const name = story.names.memory({ address: write.address!, block: write.block }, write.site, write);
  const writer = story.names.thread(write.thread);
  return {
    reason: `${writer} changes ${name} and does not signal`,
    sites: [siteAt(write, "waker", `${name} changes here, and no signal follows`)],
  };
};

const lostSignal: Explanation = (story, stall) => {
  const signal = wakingsOf(story, stall).at(-1);
  if (!signal) return undefined;
  const sender = story.names.thread(signal.thread);
  return {
    reason: `${sender} signals for the last time before the wait begins`,
    sites: [siteAt(signal, "waker", `${sender} signals here, too early`)],
  };
};

const shortBarrier: Explanation = ({ machine }, { request }, { stalls }) => {
  if (request.operation.kind !== "arrive") return undefined;
  const arrived = stalls.filter((other) => other.request.address === request.address).length;
  const count = machine.objects.get(request.address);
  return {
    reason: `it counts ${count} threads and only ${arrived} ${arrived === 1 ? "arrives" : "arrive"}`,
    sites: [],
  };
};

const tooFewPosts: Explanation = ({ events }, { request }) => {
  if (request.operation.kind !== "take") return undefined;
  const post = events.findLast(({ action, address }) => action === "post" && address === request.address);
  if (!post) return { reason: "no thread posts it", sites: [] };
  return { reason: "it is taken more often than it is posted", sites: [siteAt(post, "waker", "the last post")] };
};

const nobodyLeft: Explanation = (_story, { request }) => {
  const reasons: Record<string, string> = { wait: "no thread signals it", join: "that thread waits for this one" };
  return { reason: reasons[request.operation.kind] ?? "no thread is left to end the wait", sites: [] };
};

/** The most telling first. Idle workers wait too when something else has gone wrong, and get the last ones. */
const EXPLANATIONS = [
  abandonedLock,
  keepsLock,
  shortBarrier,
  changedInSilence,
  wokeAnother,
  lostSignal,
  tooFewPosts,
  nobodyLeft,
];

export function accountOfHang(story: Story, hang: Hang): Account {
  const causes = EXPLANATIONS.flatMap((explain) =>
    hang.roots.map((root) => ({ root, cause: explain(story, root, hang) })),
  );
  const { root, cause } = causes.find((candidate) => candidate.cause)!;
  const waits = (stall: Stall): string => `${story.names.thread(stall.thread)} waits here for ${awaited(story, stall)}`;
  const sites = [siteAt(root, "wait", waits(root), true), ...cause!.sites];
  for (const stall of hang.roots) {
    if (!sites.some(({ point }) => point === stall.site.point))
      sites.push(siteAt(stall, "other", `${waits(stall)} too`));
  }
  const subject = awaited(story, root);
  const message = `${root.thread.routine} can wait for ever for ${subject}: ${cause!.reason}`;
  return { code: "blocked-forever", subject, message, sites };
}
