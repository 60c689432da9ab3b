/** What the engine knows beside findings. Every string is plain text that may hold names from the user's source. */
import type { Range } from "./findings";

export interface HoverInsight {
  range: Range;
  title: string;
  lines: string[];
  /** It does not say yet what guards the access and whether it races, which is costly and waits until it is asked. */
  isBrief?: boolean;
}

export interface LabelInsight {
  range: Range;
  text: string;
}

export interface LensInsight extends LabelInsight {
  /** Why the lock that is declared here cannot be split. */
  unsplittable?: string;
}

export interface FileInsights {
  /** Ranges may nest; the smallest one around the cursor applies. */
  hovers: HoverInsight[];
  lenses: LensInsight[];
  /** The locks held after the statement in `range`. */
  inlays: LabelInsight[];
}

export interface LockNode {
  id: string;
  name: string;
  declaration?: Range;
  /** Every call that takes it. */
  acquisitions?: Range[];
}

export interface LockEdge {
  from: string;
  to: string;
  /** Where `to` is taken while `from` is held. */
  at: Range;
  /** Where `from` was taken. */
  outerAt?: Range;
  /** The ids of the single locks that are surely held here, which can act as gates. */
  held?: string[];
  threads: string[];
  /** Part of a reported cycle. */
  inCycle: boolean;
}

/** A cycle of the graph for which there is no finding. */
export interface UnreportedCycle {
  /** The ids of its locks, in order. */
  locks: string[];
  /** A line that closes it. */
  at: Range;
  /** No threads can deadlock on it. Otherwise it rests on a guess, and is a `possible` finding. */
  harmless: boolean;
  reason: string;
}

/** All waits on one condition, semaphore or barrier, or the joins of one thread. */
export interface LockWait {
  name: string;
  at: Range;
  threads: string[];
  /** The ids of the locks that a waiter keeps while it waits. */
  held: string[];
  /** The ids of the locks that another thread needs before it can end the wait. */
  needs: string[];
  /** A finding says that it may never end. */
  reported: boolean;
}

export interface LockGraph {
  locks: LockNode[];
  edges: LockEdge[];
  /** The trylocks that would close a cycle if they waited. */
  tries?: LockEdge[];
  unreported?: UnreportedCycle[];
  waits?: LockWait[];
}

export interface NamedPlace {
  name: string;
  at?: Range;
}

export interface Overview {
  threads: (NamedPlace & { several: boolean; locks: string[] })[];
  locks: (NamedPlace & { guards: NamedPlace[] })[];
}
