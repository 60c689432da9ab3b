/** What a one-time initialisation does comes before whatever follows any call of it. */
import { nameAt } from "../names";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { type EventMark, framesIn, objectOf, operationsIn, surelyAfter, Timelines } from "./marks";

export class Once implements Refuter {
  private readonly timelines = new Timelines<EventMark>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    return this.initialises(a, b) ?? this.initialises(b, a);
  }

  private initialises(first: Access, second: Access): string | undefined {
    const { world } = this.scene;
    for (const {
      style,
      names: [control],
    } of first.held) {
      if (style !== "once") continue;
      const calls = (): EventMark[] =>
        operationsIn(framesIn(second.thread), "once").filter((mark) =>
          world.pointers.mayAlias(objectOf(mark), control),
        );
      if (surelyAfter(this.timelines.before(second, control, calls)))
        return `it is initialised once, under ${nameAt(world, control)}`;
    }
    return undefined;
  }
}
