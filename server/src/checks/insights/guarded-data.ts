/** What each lock guards: the shared data that some thread writes while it holds the lock. */
import type { Analysis } from "../../analysis/analysis";
import { compareText, obtain } from "../../analysis/collections";
import { pointAt } from "../../analysis/contexts/paths";
import { lockOf } from "../../analysis/locks/identity";
import type { Touch } from "../../analysis/memory/touches";
import { nameAt, nameOfCell, nameOfField } from "../../analysis/names";
import type { World } from "../../analysis/world";
import type { Point } from "../../frontend/program";

export interface Datum {
  name: string;
  /** Its first guarded write. */
  at: Point;
}

export function nameOfTouched(world: World, { cells, offsets, location, address }: Touch): string {
  const object = cells.at(0)?.object;
  if (object && object.kind !== "heap") return nameOfCell(world, object, offsets[0]);
  return location.field ? nameOfField(location.field) : nameAt(world, address);
}

/** By lock family, in order of names. A write counts for the innermost lock that its function takes, if any. */
export function guardedData({ world, walk, locations }: Analysis): Map<string, Datum[]> {
  const found = new Map<string, Map<string, Datum>>();
  for (const frame of walk.frames) {
    const entered = frame.contexts.every(({ entry }) => entry.situation.held.length > 0);
    for (const touch of locations.touchesOf(frame)) {
      const { event } = touch;
      if (!event.write || event.life || !(entered || frame.statesAt(event)[0].held.length > 0)) continue;
      const [context] = frame.contexts;
      if (
        world.privacyOf(frame.body).ownership(event.address, event, context.entry.ownership) === "private" &&
        !touch.address.ground
      )
        continue;
      const hold = context.situationsAt(event)[0].held.at(-1);
      if (!hold || touch.own) continue;
      const name = nameOfTouched(world, touch);
      const data = obtain(found, lockOf(world, hold.names[0]).family, () => new Map());
      obtain(data, name, () => ({ name, at: pointAt(frame.body.symbol, event) }));
    }
  }
  return new Map(
    [...found].map(([family, data]) => [family, [...data.values()].sort((a, b) => compareText(a.name, b.name))]),
  );
}
