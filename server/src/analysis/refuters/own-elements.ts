/**
 * A thread that is given one element of an array often keeps the pointer somewhere, as in the data of its callbacks.
 * Where it reaches that array through such a pointer, it most likely gets back to its own element.
 */
import { isPickedPointer } from "../contexts/arguments";
import { isAssumed } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import { isBeforeGiving } from "../races/giving";
import { isPerThread, varies } from "../races/identity";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, rootOf, type Term } from "../terms";

/** The argument of a callback counts as given, even if all that is known of it is that somebody passed it in. */
function isOfUnknownOrigin(root: Term): boolean {
  return root.kind === "given" ? root.base.kind === "parameter" : !root.ground;
}

/** Two routines are given elements that are picked in different ways. */
function areGivenNeighbours(a: Access, b: Access): boolean {
  const [mine, theirs] = [a, b].map(({ ref }) => {
    const given = baseOf(ref.address);
    return given.kind === "given" && given.base.kind === "element" && !ref.leavesElement ? given.base.index : undefined;
  });
  return a.thread.routine !== b.thread.routine && mine?.kind === "load" && theirs?.kind === "load" && mine !== theirs;
}

/** One create, in a function that is given an object, starts a thread for that object. */
function hasObjectEach(a: Access, b: Access): boolean {
  if (a.thread.routine !== b.thread.routine || a.thread.kind !== "thread") return false;
  const creations = [...a.thread.creations, ...b.thread.creations];
  const [{ context, event }] = creations;
  const [argument] = event.arguments;
  if (!argument?.open || context.frame.body.blocks[event.block].loop) return false;
  if (!event.api && !isAssumed(context.thread)) return false;
  const isOneVariable = creations.every((each) => each.context.frame.close(argument).kind === "global");
  const isGiven = ({ ref }: Access): boolean =>
    [rootOf(ref.address), ...ref.roots].some(({ kind }) => kind === "given");
  return !isOneVariable && creations.every((each) => each.event === event) && isGiven(a) && isGiven(b);
}

export class OwnElements implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (intent !== "guard" && intent !== "atomic" && hasObjectEach(a, b))
      return "each of these threads probably has an object of its own";
    if ([a, b].every((access) => this.isFoundFromThreadLocal(access)))
      return "each thread probably has a pointer to its own";
    const isOwn =
      areGivenNeighbours(a, b) || this.followOwnPointers(a, b) || this.keepsToItself(a, b) || this.keepsToItself(b, a);
    return isOwn ? "each thread probably reaches only the element that it was given" : undefined;
  }

  private isFoundFromThreadLocal({ event: { address } }: Access): boolean {
    const pointer = baseOf(address);
    const variable = pointer.kind === "load" ? baseOf(pointer.base) : undefined;
    const target = this.view.summaries.pointers.exactly(pointer);
    // They may all have been pointed at one variable.
    const isOne = target !== undefined && this.view.summaries.graph.isSingle(target.object);
    return (
      variable?.kind === "global" && Boolean(this.view.summaries.pointers.objectOf(variable)?.threadLocal) && !isOne
    );
  }

  private followOwnPointers(a: Access, b: Access): boolean {
    const given = baseOf(a.ref.address);
    if (a.thread.child !== b.thread.child || given.kind !== "given" || given !== baseOf(b.ref.address)) return false;
    return isPickedPointer(this.view.summaries, given);
  }

  private keepsToItself(access: Access, rival: Access): boolean {
    const element = this.elementMeantBy(access);
    if (!element) return false;
    if (rival.thread === access.thread.parent) return isBeforeGiving(rival, access, element);
    if (rival.thread !== access.thread) return false;
    return (
      this.elementMeantBy(rival) !== undefined || (isPerThread(this.view.summaries, rival) && !rival.ref.leavesElement)
    );
  }

  private elementMeantBy({ ref, thread }: Access): Term | undefined {
    const { summaries } = this.view;
    const isOwn = (root: Term): boolean =>
      isOfUnknownOrigin(root) ||
      (root.kind === "global" && !ref.own && Boolean(summaries.pointers.objectOf(root)?.threadLocal));
    if (!ref.roots.every(isOwn) || !ref.exact || ref.leavesElement) return undefined;
    const argument = thread.argument;
    if (argument?.kind !== "given" || argument.base.kind !== "element" || !varies(summaries, argument))
      return undefined;
    const { addresses } = summaries.pointers.targets(argument);
    return addresses.length === 1 && addresses[0].object === ref.cells[0]?.object ? argument : undefined;
  }
}
