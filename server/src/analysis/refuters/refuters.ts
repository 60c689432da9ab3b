/** Every refuter, cheapest first. They are made anew for each check, so they may cache what they like. */
import type { Refuter, Scene } from "../races/refuter";
import { Barriers } from "./barriers";
import { Beginnings } from "./beginnings";
import { Counters } from "./counters";
import { CreationLocks } from "./creation-locks";
import { Flags } from "./flags";
import { Joins } from "./joins";
import { Once } from "./once";
import { OwnPrimitives } from "./own-primitives";
import { Partitions } from "./partitions";
import { type LinearSolver, Permissions } from "./permissions";
import { Protocols } from "./protocols";
import { Redirections } from "./redirections";
import { References } from "./references";
import { Tasks } from "./tasks";

export class Refuters {
  readonly all: Refuter[];
  private readonly permissions: Permissions;

  constructor(scene: Scene, solver: LinearSolver | undefined) {
    this.permissions = new Permissions(scene, solver);
    const kinds = [
      Beginnings,
      OwnPrimitives,
      Protocols,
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
    ];
    this.all = [...kinds.map((Kind) => new Kind(scene)), this.permissions];
  }

  get wantsSolver(): boolean {
    return this.permissions.wantsSolver;
  }
}
