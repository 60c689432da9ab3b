/** Every refuter, cheapest first. They outlast edits, so what they keep must be `Derived` or `Scratch`. */
import type { Refuter, ProgramView } from "../races/refuter";
import { Annotations } from "./annotations";
import { Firmware } from "./firmware";
import { Services } from "./services";
import { Preemption } from "./preemption";
import { Barriers } from "./barriers";
import { Beginnings } from "./beginnings";
import { CallingBack } from "./calling-back";
import { Order } from "./channels/order";
import { Claims } from "./claims";
import { CreationLocks } from "./creation-locks";
import { ForkJoin } from "./fork-join";
import { Joins } from "./joins";
import { LazyStart } from "./lazy-start";
import { Dispatch } from "./dispatch";
import { LibraryCallers } from "./library-callers";
import { Lifespans } from "./lifespans/lifespans";
import { Modes } from "./modes";
import { Once } from "./once";
import { OwnElements } from "./own-elements";
import { OwnerThreads } from "./owner-threads";
import { Partitions } from "./partitions";
import { Pauses } from "./pauses";
import { Permissions } from "./permissions";
import { Readers } from "./readers";
import { Redirections } from "./redirections";
import { References } from "./references";
import { Serial } from "./serial";
import { Tasks } from "./tasks";

export class Refuters {
  readonly all: Refuter[];
  readonly permissions: Permissions;

  constructor(view: ProgramView) {
    this.permissions = new Permissions(view);
    const kinds = [
      LibraryCallers,
      Dispatch,
      Firmware,
      Services,
      Preemption,
      Annotations,
      Beginnings,
      CallingBack,
      OwnElements,
      OwnerThreads,
      Pauses,
      Once,
      Joins,
      Lifespans,
      Tasks,
      ForkJoin,
      References,
      CreationLocks,
      Barriers,
      Partitions,
      Redirections,
      Readers,
      Serial,
      Claims,
      LazyStart,
      Modes,
      Order,
    ];
    this.all = [...kinds.map((Kind) => new Kind(view)), this.permissions];
  }
}
