/** What each lock guards: the shared data that some thread writes while it holds the lock. */
import {
  type Analysis,
  lockOf,
  type MemoryRef,
  nameAt,
  nameOfCell,
  nameOfField,
  pointAt,
  type Summaries,
} from "../../analysis";
import { compareText, obtain } from "../../../../shared/src/collections";
import type { Point } from "../../frontend/program";

export interface Datum {
  name: string;
  /** Its first guarded write. */
  at: Point;
}

export function nameOfReferenced(summaries: Summaries, { cells, offsets, location, address }: MemoryRef): string {
  const object = cells.at(0)?.object;
  if (object && object.kind !== "heap") return nameOfCell(summaries, object, offsets[0]);
  return location.field ? nameOfField(location.field) : nameAt(summaries, address);
}

/** By lock family, in order of names. A write counts for the innermost lock that its function takes, if any. */
export function guardedData({ summaries, walk, locations }: Analysis): Map<string, Datum[]> {
  const found = new Map<string, Map<string, Datum>>();
  for (const frame of walk.frames) {
    const entered = frame.contexts.every(({ entry }) => entry.situation.held.length > 0);
    for (const ref of locations.refsOf(frame)) {
      const { event } = ref;
      if (!event.write || event.life || !(entered || frame.statesAt(event)[0].held.length > 0)) continue;
      const [context] = frame.contexts;
      if (
        summaries.privacyOf(frame.body).ownership(event.address, event, context.entry.ownership) === "private" &&
        !ref.address.ground
      )
        continue;
      const hold = context.situationsAt(event)[0].held.at(-1);
      if (!hold || ref.own) continue;
      const name = nameOfReferenced(summaries, ref);
      const data = obtain(found, lockOf(summaries, hold.names[0]).family, () => new Map());
      obtain(data, name, () => ({ name, at: pointAt(frame.body.symbol, event) }));
    }
  }
  return new Map(
    [...found].map(([family, data]) => [family, [...data.values()].sort((a, b) => compareText(a.name, b.name))]),
  );
}
