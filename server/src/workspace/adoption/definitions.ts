/** Tells whether a file still defines a function or a variable that a baseline names. */
import { obtain } from "../../../../shared/src/collections";
import { nameOf } from "../../frontend/program";
import { exists } from "../inputs/paths";
import type { ReadUnit } from "../unit-reader";

/** It is "unknown" if its file is not among those checked, or if it could not be read. */
export type DefinitionState = "defined" | "gone" | "unknown";

export class Definitions {
  /** By file and name. */
  private states?: Map<string, Map<string, DefinitionState>>;

  constructor(private readonly units: ReadUnit[]) {}

  stateOf(file: string, name: string): DefinitionState {
    const inFile = (this.states ??= this.collect()).get(file.normalize());
    if (inFile) return inFile.get(name) ?? "gone";
    return exists(file) ? "unknown" : "gone";
  }

  private collect(): Map<string, Map<string, DefinitionState>> {
    const states = new Map<string, Map<string, DefinitionState>>();
    const namesIn = (file: string): Map<string, DefinitionState> => obtain(states, file.normalize(), () => new Map());
    for (const { reads, functions, variables, unread } of this.units.filter((unit) => unit.refused === undefined)) {
      for (const file of reads) namesIn(file);
      for (const { cfg, placement } of functions) namesIn(placement.file).set(cfg.name, "defined");
      for (const { variable, placement } of variables) namesIn(placement.file).set(nameOf(variable.symbol), "defined");
      for (const { name, range } of unread) namesIn(range.file).set(name, "unknown");
    }
    return states;
  }
}
