/** Makes a defect of a fault that no static finding accounts for. */
import { listOf } from "../../../../shared/src/words";
import type { Defect } from "../../checks/defect";
import type { Fault, RacingAccess } from "../interpreter/state";
import { accountOfHang } from "./hang";
import { siteAt } from "./sites";
import { awaited, type Story } from "./story";
import { witnessOf } from "./witness";

export type Account = Pick<Defect, "code" | "subject" | "message" | "sites">;

function accountOfRace({ names }: Story, { spot, accesses }: Extract<Fault, { kind: "race" }>): Account {
  // The access to fix is the one with fewer locks, or else the write.
  const [first, second] = accesses.toSorted((a, b) => a.held.length - b.held.length || +b.writes - +a.writes);
  const named = first.site.place || !second.site.place ? first : second;
  const subject = names.memory(spot, named.site, { size: named.site.place?.type.size });
  const done = ({ writes, thread }: RacingAccess): string =>
    `${writes ? "written" : "read"} by ${names.thread(thread)}`;
  const sites = (first.site.key === second.site.key ? [first] : [first, second]).map((access, index, all) => {
    const held = access.held.map((lock) => names.held(lock));
    const locks = listOf(held, Infinity) || "no lock";
    const site = siteAt(access, access.writes ? "write" : "read", `${done(access)}, holding ${locks}`, index === 0);
    return { ...site, rivals: [all.length - 1 - index] };
  });
  return {
    code: "data-race",
    subject,
    message: `${subject} is ${done(first)} and ${done(second)} at the same time`,
    sites,
  };
}

function accountOfCycle(story: Story, { edges }: Extract<Fault, { kind: "cycle" }>): Account {
  const { names } = story;
  const told = edges.map(({ inner, outer }) => {
    return `${names.thread(inner.thread)} holds ${names.held(outer)} and waits for ${awaited(story, inner)}`;
  });
  const locks = edges.map(({ outer }) => names.held(outer));
  const sites = [
    ...edges.map(({ inner }, index) => siteAt(inner, "inner", told[index], true)),
    ...edges.map(({ outer }, index) => siteAt(outer.taken, "outer", `${locks[index]} is taken here`)),
  ];
  return { code: "lock-order", subject: locks.join(", "), message: `Threads can deadlock: ${told.join("; ")}`, sites };
}

function accountOf(story: Story): Account {
  const { fault, names } = story;
  switch (fault.kind) {
    case "race":
      return accountOfRace(story, fault);
    case "cycle":
      return accountOfCycle(story, fault);
    case "symptom":
      throw new Error("A symptom only confirms a finding");
    case "hang":
      return accountOfHang(story, fault);
    case "relock": {
      const subject = names.held(fault.first);
      const sites = [
        siteAt(fault.at, "inner", "locked again here", true),
        siteAt(fault.first.taken, "outer", "first locked here"),
      ];
      return {
        code: "self-deadlock",
        subject,
        message: `${subject} is locked by a thread that already holds it`,
        sites,
      };
    }
    case "bad-unlock": {
      const subject = names.lock(fault.lock, fault.at.site);
      const sites = [
        siteAt(fault.at, "release", `${names.thread(fault.at.thread)} does not hold ${subject} here`, true),
      ];
      return {
        code: "bad-unlock",
        subject,
        message: `${subject} is released by a thread that does not hold it`,
        sites,
      };
    }
    case "leak": {
      const subject = names.held(fault.lock);
      const sites = [
        siteAt(fault.lock.taken, "outer", "locked here", true),
        siteAt(fault.at, "exit", "the thread ends here"),
      ];
      return {
        code: "lock-leak",
        subject,
        message: `${subject} is still held when ${fault.at.thread.routine} ends`,
        sites,
      };
    }
    case "assertion": {
      const subject = fault.text || "assertion";
      const sites = [siteAt(fault.at, "other", `fails in ${names.thread(fault.at.thread)}`, true)];
      const message = `Some schedule breaks ${fault.text ? `the assertion ${fault.text}` : "this assertion"}`;
      return { code: "assertion-failure", subject, message, sites };
    }
  }
}

/** A schedule of the skeleton that left something out is not yet one of the program. */
export function defectOf(story: Story): Defect {
  const confidence = story.machine.abstracted ? "likely" : "confirmed";
  return { ...accountOf(story), confidence, witness: witnessOf(story) };
}
