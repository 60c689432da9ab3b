/** Every refuter, cheapest first. They are made anew for each check, so they may cache what they like. */
import type { Refuter, Scene } from "./refuter";

export function refutersFor(_scene: Scene): Refuter[] {
  return [];
}
