/** The table of the channels that libraries offer: conditions, semaphores, pipes and queues, and the start of a thread. */
import type { Body, OperationEvent } from "../../body/body";
import { decidingEdges } from "../../body/dominance";
import type { Frame } from "../../contexts/frame";
import { NO_FACTS, valueOf } from "../../flow/facts";
import { lockOf } from "../../names/locks";
import type { Summaries } from "../../summaries/summaries";
import { constant, contains, replaced, type Term } from "../../terms";
import type { Acquire, ChannelKind, End, EndBase } from "./ends";
import { givesUp } from "./waiting";

export function operationEnds(summaries: Summaries, frame: Frame): End[] {
  const starts = frame.spawns.map((event): End => ({
    side: "release",
    kind: "start",
    channel: "",
    object: event.routine,
    frame,
    event,
  }));
  return [...frame.operations.flatMap((event) => endsOfOperation(summaries, frame, event)), ...starts];
}

function endsOfOperation(summaries: Summaries, frame: Frame, event: OperationEvent): End[] {
  const { operation, block } = event;
  const end = (kind: ChannelKind, term: Term): EndBase => {
    const object = frame.close(term);
    // One that has a block to itself is the same by whichever pointer it is found.
    const block = object.kind === "field" ? undefined : summaries.pointers.exactly(object);
    const name =
      block?.object.kind === "heap" && block.offset === 0 && kind === "semaphore"
        ? `${block.object.term.id}+0`
        : lockOf(summaries, object).family;
    return { kind, channel: `${kind} ${name}`, object, frame, event };
  };
  const { loop } = frame.body.blocks[block];
  switch (operation.kind) {
    case "signal":
      return [{ ...end("condition", event.object), side: "release" }];
    case "post":
      return [{ ...end("semaphore", event.object), side: "release" }];
    case "send":
      return [{ ...end("message", event.object), side: "release" }];
    case "receive":
      return [{ ...end("message", event.object), side: "acquire", block, loop }];
    case "wait": {
      if (operation.patience !== "forever" && (!loop || givesUp(frame.body, loop, event))) return [];
      const before = decidingEdges(frame.body, block).at(0)?.from ?? block;
      const condition = end("condition", event.arguments[operation.condition]);
      return [{ ...condition, side: "acquire", block: before, loop }];
    }
    case "take": {
      const semaphore = end("semaphore", event.object);
      if (operation.patience === "forever") return [{ ...semaphore, side: "acquire", block, loop }];
      return successesOf(frame.body, event).map((edge) => ({ ...semaphore, side: "acquire", ...edge }));
    }
    default:
      return [];
  }
}

/** The edges that are taken only if the operation gave its result for success. */
function successesOf({ blocks }: Body, { site, row }: OperationEvent): Pick<Acquire, "block" | "onlyTo">[] {
  return blocks.flatMap(({ exit, successors }, block) => {
    if (exit.kind !== "branch" || !contains(exit.condition, site)) return [];
    const outcome = valueOf(replaced(exit.condition, site, constant(row.success ?? 0)), NO_FACTS);
    return outcome === undefined ? [] : [{ block, onlyTo: successors[outcome === 0 ? 1 : 0] }];
  });
}
