/** Matches releases with the acquires that they let pass. */
import type { Access } from "../../races/accesses";
import { type Acquire, opens, type Release } from "./ends";
import { type Layers, onChannel } from "./lookups";

export interface HandOff {
  release: Release;
  acquire: Acquire;
}

/** Of its own accesses, a value orders only the one that releases. */
export function handOffAmong(
  releases: Layers<Release>,
  acquires: Acquire[],
  { ref }: Access,
  fits: (handOff: HandOff) => boolean = () => true,
): HandOff | undefined {
  for (const acquire of acquires) {
    const isOther = acquire.ref?.location !== ref.location;
    const release = onChannel(releases, acquire.channel).find(
      (each) => (isOther || each.event === ref.event) && opens(each, acquire) && fits({ release: each, acquire }),
    );
    if (release) return { release, acquire };
  }
  return undefined;
}
