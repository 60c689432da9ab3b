/** Unseen code mostly calls back before it returns, on the thread that called it and with that thread's locks held. */
import { sameMembers } from "../../../../shared/src/collections";
import type { Event } from "../body/body";
import type { Frame } from "../contexts/frame";
import { entryOf } from "../contexts/paths";
import { lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import { keepsGuard } from "../races/inferred-guards";
import type { ProgramView, Refuter } from "../races/refuter";
import { derive, type Derived } from "../tracking";
import { operationsIn } from "./timelines";

export class CallingBack implements Refuter {
  private readonly heldByFile = new Map<string | undefined, Derived<Set<string>>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, { guard }: Evidence): string | undefined {
    const bare = guard && [a, b].find((access) => access.thread.kind === "callback" && !keepsGuard(access, guard));
    // A kernel calls a driver's tables by itself, and all of its own functions are unseen.
    if (!bare || operationsIn(this.view.walk, "acquire").some(({ event }) => event.row.firmware)) return undefined;
    const file = this.fileOf(entryOf(bare.context).frame);
    const families = derive(this.heldByFile, file, () => this.heldAroundUnseenCode(file), sameMembers);
    const { family, name } = guard.guard.lock;
    return families.has(family) ? `it is probably called back while ${name} is held` : undefined;
  }

  private fileOf({ body }: Frame): string | undefined {
    return this.view.summaries.program.functions.get(body.symbol)?.placement.file;
  }

  /** The families of the locks under which the functions of a file call code that is not seen. */
  private heldAroundUnseenCode(file: string | undefined): Set<string> {
    const frames = this.view.walk.frames.filter((frame) => this.fileOf(frame) === file);
    const holds = frames.flatMap((frame) =>
      unseenCallsIn(frame).flatMap((event) =>
        frame.activations.flatMap((activation) => activation.blendAt(event).flatMap(({ held }) => held)),
      ),
    );
    return new Set(holds.map(({ names }) => lockOf(this.view.summaries, names[0]).family));
  }
}

/** A call of an unknown function is no event, so the last one before it stands in. */
function unseenCallsIn({ body, calls }: Frame): Event[] {
  const unknown = body.opaqueCalls.filter(({ known }) => !known).flatMap(({ index }) => body.events[index - 1] ?? []);
  const lost = calls.filter(({ event, callees }) => callees.length === 0 && event.callee.kind !== "function");
  return [...unknown, ...lost.map(({ event }) => event)];
}
