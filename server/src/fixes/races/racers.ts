/** A race's sites, each with its text and with what the analysis knows of it in every context. */
import { type Access, accessesOf, type AccessEvent, baseOf, type Hold, isAlone } from "../../analysis";
import type { DefectSite } from "../../checks/defect";
import type { Span } from "../../frontend/cfg";
import type { VariableDefinition } from "../../frontend/program";
import type { Task } from "../fix";
import { refuse } from "../refusal";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource } from "../text/function-source";

export interface Racer {
  site: DefectSite;
  source: FunctionSource;
  events: AccessEvent[];
  /** Those that are made while other threads may run. */
  accesses: Access[];
  write: boolean;
}

/** The lock to guard with. */
export interface Protection {
  isHeldAt(access: Access): boolean;
  /** Whether a hold is of this very lock, wherever it is seen. */
  is: (hold: Hold) => boolean;
  /** Without a racer, for a call that leads to one. */
  callsFor(source: FunctionSource, racer?: Racer): LockCalls;
  /** Where a section holds just the access, under another lock, that lock is exchanged for this one. */
  exchanges?: boolean;
}

export function racersOf({ defect, analysis, sources }: Task): Racer[] {
  const { summaries, walk, locations } = analysis;
  return defect.sites.map((site) => {
    const { owner, first, last } = site.point;
    const isHere = (span: Span): boolean => span.first === first && span.last === last;
    const source = sources.functionOf(owner);
    const events = summaries.bodies
      .get(owner)!
      .events.filter((event) => event.kind === "access")
      .filter(isHere);
    const refs = walk.framesOf(owner).flatMap((frame) => locations.refsOf(frame).filter(({ event }) => isHere(event)));
    const accesses = refs.flatMap((ref) => accessesOf(summaries, ref)).filter((access) => !isAlone(access, summaries));
    if (events.some(({ life }) => life)) {
      refuse(`the object's life starts or ends at ${source.whereIs(site.point)}, and no lock can put that in order`);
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
  const bases = new Set(racers.flatMap(({ accesses }) => accesses.map(({ ref }) => baseOf(ref.address))));
  const [base] = bases;
  return bases.size === 1 && base.kind === "global" ? sources.program.variables.get(base.owner) : undefined;
}
