/** What hover says of a platform's lock, in that platform's words. */
import { listOf } from "../../../../shared/src/words";
import { unique } from "../../../../shared/src/collections";
import type { LockUse } from "../../analysis";

/** Such as "Spinlock dev->lock". */
export function titleOf(name: string, uses: LockUse[]): string {
  const kind = uses.find(({ event }) => event.row.title)?.event.row.title ?? "lock";
  return `${kind[0].toUpperCase()}${kind.slice(1)} ${name}`;
}

export function describeApi(uses: LockUse[]): string[] {
  const rows = uses.flatMap(({ action, event: { row } }) => (action === "acquire" && row.api ? row : []));
  if (rows.length === 0) return [];
  const calls = unique(rows.map(({ api }) => `${api}()`)).sort();
  const masks = unique(rows.map(({ masksInterrupts }) => masksInterrupts ?? false));
  const masked = masks.includes("soft") ? "soft interrupts" : "interrupts";
  return [
    `Taken with ${listOf(calls)}`,
    ...(masks.includes(false) ? [] : [`Held with ${masked} masked`]),
    ...(rows.some(({ spins }) => spins) ? ["Its holder must not sleep"] : []),
  ];
}
