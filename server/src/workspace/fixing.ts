/**
 * Drafts the fixes of one snapshot's findings, and tries each on a copy of the project before it is offered: first with
 * the quick checks, then with the search for hangs and a brief search of schedules.
 */
import { dirname } from "node:path";
import type { Finding } from "../../../shared/src/findings";
import { obtain } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import { actionsOf, type FixKind, repairsOf, TITLES } from "../fixes/catalogue";
import { draftsOf } from "../fixes/drafts";
import type { Draft } from "../fixes/fix";
import { Irrelevant } from "../fixes/refusal";
import { Sources, type Surroundings } from "../fixes/text/sources";
import { newDefect, type Outcome, readsWorse, remains } from "../fixes/verify";
import type { Program } from "../frontend/program";
import type { CheckRequest, Snapshot } from "./api";
import type { FileChange } from "./fixing-files";
import { isInside } from "./inputs/paths";
import type { Workspace } from "./workspace";

/** A fix as it is listed, before verification. */
export interface Proposal {
  kind: FixKind;
  title: string;
  /** Why it cannot be made. */
  refusal?: string;
}

export interface VerifiedFix extends Draft {
  kind: FixKind;
  /** Its texts, each with the one that it was drafted from. It must be applied to no other. */
  changes: FileChange[];
}

export type Verified = VerifiedFix | { refusal: string };

function outcomeOf(snapshot: Snapshot): Outcome {
  const { programs, findings, coverage, notes } = snapshot;
  return {
    programs: programs.length,
    defects: programs.flatMap(({ defects }) => defects),
    reported: findings.flatMap((finding) => snapshot.originOf(finding)?.defect ?? []),
    complaints: coverage.unreadFunctions + notes.filter(({ message }) => !message.startsWith("unused ")).length,
  };
}

/** It holds for as long as its snapshot does. */
export class Fixer {
  private readonly sources = new Map<Program, Sources>();
  /** The unchanged project, checked as each copy is: quickly, and then with the searches. */
  private unchanged?: Snapshot;
  private searched?: Outcome;

  private constructor(
    private readonly workspace: Workspace,
    readonly snapshot: Snapshot,
    private readonly surroundings: Surroundings,
    private readonly request: CheckRequest,
  ) {}

  /** Only files under `root`, or beside or below a checked file's folder, are ever changed. */
  static async create(workspace: Workspace, snapshot: Snapshot, root: string, checkpoint?: () => void): Promise<Fixer> {
    const programs = snapshot.programs.map(({ program }) => program);
    const folders = [...new Set([root, ...programs.flatMap(({ units }) => units.map(dirname))])];
    const originals = new Map<string, string | undefined>();
    const surroundings: Surroundings = {
      programs,
      textOf: (file) => obtain(originals, file, () => workspace.textOf(file)),
      readsOf: snapshot.readsOf,
      isOwn: (file) =>
        !/^\/(usr\/(local\/)?(include|lib)|opt\/homebrew)\//.test(file) &&
        folders.some((folder) => isInside(file, folder)),
    };
    return new Fixer(workspace, snapshot, surroundings, { possible: true, checkpoint });
  }

  /** Leaves out the fixes that are meant for another shape of code. */
  proposals(finding: Finding): Proposal[] {
    return actionsOf(finding.code).flatMap((kind) => {
      const { drafts, refusal } = this.draft(finding, kind);
      if (refusal instanceof Irrelevant) return [];
      return [{ kind, title: drafts[0]?.title ?? TITLES[kind], refusal: refusal?.message }];
    });
  }

  /** The first draft of a kind that passes, or what is wrong with the best one. */
  async verified(finding: Finding, kind: FixKind): Promise<Verified> {
    const { drafts, refusal } = this.draft(finding, kind);
    let objection = refusal?.message;
    for (const draft of drafts) {
      const fault = await this.faultOf(draft, this.snapshot.originOf(finding)!.defect, kind === "suppress");
      if (fault === undefined) return { ...draft, kind, changes: this.changesOf(draft) };
      objection ??= fault;
    }
    return { refusal: objection! };
  }

  /** The first repair that passes, or why each that might have applied does not. */
  async preferred(finding: Finding): Promise<Verified> {
    const reasons = new Set<string>();
    for (const { kind } of this.proposals(finding).filter((each) => repairsOf(finding.code).includes(each.kind))) {
      const result = await this.verified(finding, kind);
      if ("texts" in result) return result;
      reasons.add(result.refusal);
    }
    return { refusal: [...reasons].join("; ") || "there is no fix for this kind of fault" };
  }

  private changesOf({ texts }: Draft): FileChange[] {
    return [...texts].map(([file, after]) => ({ file, before: this.surroundings.textOf(file)!, after }));
  }

  private draft(finding: Finding, kind: FixKind): ReturnType<typeof draftsOf> {
    const origin = this.snapshot.originOf(finding);
    if (!origin) return { drafts: [], refusal: new Error("it rests on a recorded run, and not on the source") };
    const { program, verdict } = origin.checked;
    const sources = obtain(this.sources, program, () => new Sources(program, this.surroundings));
    return draftsOf(kind, { defect: origin.defect, analysis: verdict.analysis, sources });
  }

  private async faultOf({ texts, partial }: Draft, target: Defect, onlyComments: boolean): Promise<string | undefined> {
    const { workspace, request } = this;
    const search = async (snapshot: Snapshot): Promise<Outcome> =>
      outcomeOf(await workspace.refine(snapshot, { ...request, explore: true, briefly: true }));
    const describe = ({ code, message }: Defect): string => `it would cause a new ${code}: ${message}`;
    const STILL = "the finding would remain";

    const before = outcomeOf((this.unchanged ??= await workspace.whatIf(new Map(), request)));
    const copy = await workspace.whatIf(texts, request);
    const after = outcomeOf(copy);
    if (readsWorse(before, after)) return "the edited code would not compile";
    if (!partial && remains(target, before, after)) return STILL;
    const caused = newDefect(before.defects, after.defects);
    if (caused || onlyComments) return caused && describe(caused);

    const explored = await search(copy);
    const isConfirmed = ({ confidence }: Defect): boolean => confidence === "confirmed";
    const shown = { ...explored, reported: explored.reported.filter(isConfirmed) };
    const suspects = explored.defects.filter(isConfirmed);
    if (suspects.length === 0) return undefined;
    this.searched ??= await search(this.unchanged);
    if (!partial && remains(target, this.searched, shown)) return STILL;
    // A search of limited length may miss before the edit what it happens to find after it.
    const known = [...this.searched.defects, ...before.defects].map((defect) => ({
      ...defect,
      confidence: "confirmed" as const,
    }));
    const found = newDefect(known, suspects);
    return found && describe(found);
  }
}
