/** The frames of each function, and which activations are in each of them. */
import type { SymbolId } from "../../frontend/cfg";
import { groupBy, obtain, unique } from "../../../../shared/src/collections";
import { Sources } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import type { Activation } from "./activation";
import type { Entry } from "./entry";
import { Frame } from "./frame";

export class Frames {
  private readonly byFunction = new Map<SymbolId, Map<string, Frame>>();
  private readonly sources = new Sources<SymbolId>();
  private listings = 0;

  constructor(private readonly summaries: Summaries) {}

  /** Those that some thread runs. */
  of(symbol: SymbolId): Frame[] {
    this.sources.read(symbol);
    const frames = [...(this.byFunction.get(symbol)?.values() ?? [])].filter(
      ({ activations }) => activations.length > 0,
    );
    return frames.sort((a, b) => a.activations[0].order - b.activations[0].order);
  }

  obtain(entry: Entry): Frame {
    const frames = obtain(this.byFunction, entry.symbol, () => new Map());
    return obtain(
      frames,
      entry.frameKey,
      () => new Frame(this.summaries, this.summaries.flows.of(entry.symbol), entry),
    );
  }

  /** The frames that threads run, each once. Marking them is much quicker than a set. */
  distinct(activations: Activation[]): Frame[] {
    const listing = ++this.listings;
    const found: Frame[] = [];
    for (const { frame, presences } of activations) {
      if (frame.listedIn === listing || presences.length === 0) continue;
      frame.listedIn = listing;
      found.push(frame);
    }
    return found;
  }

  /** The function has a new flow. */
  forget(symbol: SymbolId): void {
    this.byFunction.delete(symbol);
  }

  /** Forgets the frames that none of these is in. */
  keepOnly(activations: Activation[]): void {
    const live = new Set(activations.map(({ frame }) => frame));
    for (const frames of this.byFunction.values()) {
      for (const [key, frame] of frames) if (!live.has(frame)) frames.delete(key);
    }
  }

  /** Takes the activations that have gained their first thread or lost their last, and returns their frames. */
  settle(moved: Activation[]): Frame[] {
    const byFrame = groupBy(moved, ({ frame }) => frame);
    for (const [frame, changed] of byFrame) {
      const run = unique([...frame.activations, ...changed]).filter(({ presences }) => presences.length > 0);
      frame.occupancy.set(run.sort((a, b) => a.order - b.order));
      this.sources.change(frame.body.symbol);
    }
    return [...byFrame.keys()];
  }
}
