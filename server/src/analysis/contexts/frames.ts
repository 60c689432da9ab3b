/** The frames of each function, and which contexts are in each of them. */
import type { SymbolId } from "../../frontend/cfg";
import { obtain, sameItems } from "../collections";
import { idsOf } from "../terms";
import { Sources } from "../tracking";
import type { World } from "../world";
import type { Context, Entry } from "./context";
import { Frame } from "./frame";

export class Frames {
  private readonly byFunction = new Map<SymbolId, Map<string, Frame>>();
  private readonly sources = new Sources<SymbolId>();
  /** The frames in which this walk has found something new, with their new contexts. */
  private readonly unsettled = new Map<Frame, Context[]>();
  private readonly rephased = new Set<Frame>();
  private listings = 0;

  constructor(private readonly world: World) {}

  /** Those that some context is in, in the order of the walk. */
  of(symbol: SymbolId): Frame[] {
    this.sources.read(symbol);
    const frames = [...(this.byFunction.get(symbol)?.values() ?? [])];
    return frames.sort((a, b) => a.contexts[0].order - b.contexts[0].order);
  }

  obtain({ symbol, bindings }: Entry): Frame {
    const frames = obtain(this.byFunction, symbol, () => new Map());
    return obtain(frames, idsOf(bindings), () => new Frame(this.world, this.world.flows.of(symbol), bindings));
  }

  /** Each of them once. Marking them is much quicker than a set. */
  distinct(frames: Frame[]): Frame[] {
    const listing = ++this.listings;
    const found: Frame[] = [];
    for (const frame of frames) {
      if (frame.listedIn !== listing) found.push(frame);
      frame.listedIn = listing;
    }
    return found;
  }

  /** The function has a new flow. */
  forget(symbol: SymbolId): void {
    this.byFunction.delete(symbol);
  }

  noteArrival(context: Context): void {
    obtain(this.unsettled, context.frame, () => []).push(context);
  }

  /** The context has gone, or may have changed places with another. */
  noteMove({ frame }: Context): void {
    obtain(this.unsettled, frame, () => []);
  }

  noteNewPhase(context: Context): void {
    this.noteMove(context);
    this.rephased.add(context.frame);
  }

  /** Tells each frame its contexts after a walk, and returns the frames for which they are not as before. */
  settle(): Frame[] {
    const changed: Frame[] = [];
    for (const [frame, arrivals] of this.unsettled) {
      const contexts = [...frame.contexts, ...arrivals].filter((context) => context.isReached);
      contexts.sort((a, b) => a.order - b.order);
      if (contexts.length === 0) this.remove(frame);
      if (!this.rephased.has(frame) && sameItems(contexts, frame.contexts)) continue;
      frame.occupancy.set(contexts);
      changed.push(frame);
      this.sources.change(frame.body.symbol);
    }
    this.unsettled.clear();
    this.rephased.clear();
    return changed;
  }

  private remove(frame: Frame): void {
    const frames = this.byFunction.get(frame.body.symbol);
    const key = idsOf(frame.bindings);
    if (frames?.get(key) === frame) frames.delete(key);
  }
}
