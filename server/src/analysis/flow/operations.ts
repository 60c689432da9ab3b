/** What a library's operation on a lock, a thread or the process does to a state. */
import type { OperationEvent } from "../body/body";
import { clearsWord, spinSuccess } from "../pointers/spin-words";
import { NO_CHILDREN, sequence } from "./children";
import { type Known, withFact } from "./facts";
import type { Surroundings } from "./flow";
import { acquire, type Hold, release, type State } from "./state";

/** One state for each way in which it can return. `jump` is the state in which the function can come back by a jump. */
export function afterOperation(
  event: OperationEvent,
  state: State,
  { pointers, kinds }: Surroundings,
  jump: State | undefined,
): State[] {
  const { operation, object, site, sweep } = event;
  const returning = (from: State, known: Known): State => ({ ...from, facts: withFact(from.facts, site, known) });
  const take = (style: Hold["style"], mode: Hold["mode"] = "exclusive", nests = false): State => {
    const hold = { names: [object], mode, style, sure: true, unnamed: sweep !== undefined, path: [site] };
    return acquire(state, hold, nests);
  };
  const attempt = (succeeded: State, failure: number | undefined): State[] =>
    "patience" in operation && operation.patience !== "forever"
      ? [returning(succeeded, event.row.success ?? 0), returning(state, failure ?? "nonzero")]
      : [succeeded];

  switch (operation.kind) {
    case "acquire": {
      const nests = operation.recursive || operation.mode === "shared" || kinds.kindOf(object) === "recursive";
      return attempt(take("lock", operation.mode, nests), operation.failure);
    }
    case "release":
      return [release(state, object, pointers)];
    case "once":
      return [state.held.some(({ names }) => names[0] === object) ? release(state, object, pointers) : take("once")];
    case "begin-once":
      return [returning(take("once"), "nonzero"), returning(state, 0)];
    case "end-once":
      return [release(state, object, pointers)];
    case "atomic": {
      if (!kinds.isSpinWord(object)) return [state];
      if (clearsWord(event)) return [release(state, object, pointers)];
      const success = spinSuccess(event);
      if (!success) return [state];
      const [won, lost]: Known[] = success === "zero" ? [0, "nonzero"] : ["nonzero", 0];
      return [returning(take("spin"), won), returning(state, lost)];
    }
    case "join": {
      const joins = [
        { address: object, counter: sweep?.counter, swept: sweep !== undefined || Boolean(operation.all) },
      ];
      const children = sequence(state.children, { ...NO_CHILDREN, joins }, pointers);
      return attempt({ ...state, children }, operation.failure);
    }
    case "fork":
      return [returning(state, "nonzero"), returning({ ...state, children: { ...NO_CHILDREN, forked: true } }, 0)];
    case "set-jump": {
      const landings = jump ? [returning({ ...jump, children: state.children }, "nonzero")] : [];
      return [returning(state, 0), ...landings];
    }
    case "long-jump":
    case "exit-thread":
    case "exit-process":
    case "fail-assertion":
      return [];
    default:
      return [state];
  }
}
