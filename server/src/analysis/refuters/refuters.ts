/** Every refuter, cheapest first. They outlast edits, so what they keep must be `Derived` or `Scratch`. */
import type { Refuter, ProgramView } from "../races/refuter";
import { Barriers } from "./barriers";
import { Beginnings } from "./beginnings";
import { Claims } from "./claims";
import { Counters } from "./counters";
import { CreationLocks } from "./creation-locks";
import { Flags } from "./flags";
import { Joins } from "./joins";
import { LazyStart } from "./lazy-start";
import { Monitors } from "./monitors";
import { Once } from "./once";
import { OwnBarriers } from "./own-barriers";
import { OwnElements } from "./own-elements";
import { OwnPrimitives } from "./own-primitives";
import { OwnerThreads } from "./owner-threads";
import { Partitions } from "./partitions";
import { Pauses } from "./pauses";
import { Permissions } from "./permissions";
import { Readers } from "./readers";
import { Redirections } from "./redirections";
import { References } from "./references";
import { Rings } from "./rings";
import { SemaphoreSeries } from "./semaphore-series";
import { Serial } from "./serial";
import { Tasks } from "./tasks";
import { WorkHandoffs } from "./work-handoffs";

export class Refuters {
  readonly all: Refuter[];
  readonly permissions: Permissions;

  constructor(view: ProgramView) {
    this.permissions = new Permissions(view);
    const kinds = [
      Beginnings,
      OwnElements,
      OwnPrimitives,
      OwnerThreads,
      Pauses,
      WorkHandoffs,
      Once,
      Joins,
      Tasks,
      References,
      CreationLocks,
      Barriers,
      Partitions,
      Redirections,
      Flags,
      Counters,
      Rings,
      Readers,
      Serial,
      Claims,
      LazyStart,
      Monitors,
      OwnBarriers,
      SemaphoreSeries,
    ];
    this.all = [...kinds.map((Kind) => new Kind(view)), this.permissions];
  }
}
