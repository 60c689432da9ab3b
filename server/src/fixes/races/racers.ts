/** A race's sites, each with its text and with what the analysis knows of it in every context. */
import type { AccessEvent } from "../../analysis/body/body";
import { type Access, accessesOf, isAlone } from "../../analysis/races/accesses";
import type { DefectSite } from "../../checks/defect";
import type { Cfg, Place, Span } from "../../frontend/cfg";
import type { VariableDefinition } from "../../frontend/program";
import { baseOf } from "../../analysis/terms";
import type { Task } from "../fix";
import { refuse } from "../refusal";
import type { FunctionSource } from "../text/function-source";

export interface Racer {
  site: DefectSite;
  source: FunctionSource;
  events: AccessEvent[];
  /** Those that are made while other threads may run. */
  accesses: Access[];
  write: boolean;
}

export function racersOf({ defect, analysis, sources }: Task): Racer[] {
  const { world, walk, locations } = analysis;
  return defect.sites.map((site) => {
    const { owner, first, last } = site.point;
    const isHere = (span: Span): boolean => span.first === first && span.last === last;
    const source = sources.functionOf(owner);
    const events = world.bodies
      .get(owner)!
      .events.filter((event) => event.kind === "access")
      .filter(isHere);
    const touches = walk
      .framesOf(owner)
      .flatMap((frame) => locations.touchesOf(frame).filter(({ event }) => isHere(event)));
    const accesses = touches.flatMap((touch) => accessesOf(world, touch)).filter((access) => !isAlone(access, world));
    if (events.some(({ life }) => life)) {
      refuse(
        `the object's life starts or ends at ${source.where(source.extentOf(site.point))}, and no lock can put that in order`,
      );
    }
    return { site, source, events, accesses, write: site.role === "write" || events.some(({ write }) => write) };
  });
}

/** Refuses accesses that no lock can protect. */
export function requireLockable(racers: Racer[]): void {
  const handler = racers.find(({ accesses }) => accesses.some(({ thread }) => thread.kind === "signal"));
  if (handler) refuse(`${handler.source.cfg.name} runs in a signal handler, which must not take a lock`);
  if (racers.some(({ events }) => events.some(({ atomic }) => atomic)))
    refuse("other accesses are atomic, and take no lock");
}

/** The variable that all the accesses lie in, if there is one. */
export function variableOf({ sources }: Task, racers: Racer[]): VariableDefinition | undefined {
  const bases = new Set(racers.flatMap(({ accesses }) => accesses.map(({ touch }) => baseOf(touch.address))));
  const [base] = bases;
  return bases.size === 1 && base.kind === "global" ? sources.program.variables.get(base.owner) : undefined;
}

/** Every node of a function's instructions, with the node that holds it. The CFG is plain acyclic data. */
export function nodesOf(root: object): { node: Place; parent: { kind?: string } }[] {
  const found: { node: Place; parent: object }[] = [];
  const visit = (parent: object): void => {
    for (const [key, node] of Object.entries(parent) as [string, unknown][]) {
      if (typeof node !== "object" || node === null || key === "type" || key === "field") continue;
      found.push({ node: node as Place, parent });
      visit(node);
    }
  };
  visit(root);
  return found;
}

/** The places that are spelled within a span, outermost first. */
export function placesWithin(cfg: Cfg, { first, last }: Span): Place[] {
  const kinds = ["local", "global", "deref", "field", "element"];
  const nodes = nodesOf(cfg.blocks).map(({ node }) => node);
  return nodes.filter((node) => kinds.includes(node.kind) && first <= node.first && node.last <= last);
}
