/**
 * Drafts the fixes of one snapshot's findings, and tries each on a copy of the project before it is offered: first with
 * the quick checks, then with the search for hangs and a brief search of schedules.
 */
import { dirname } from "node:path";
import type { Finding } from "../../../shared/src/findings";
import { obtain, unique } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import {
  actionsOf,
  type FixKind,
  isOfAnySize,
  onlyGuards,
  repairsOf,
  SMALL,
  TITLES,
  unguards,
} from "../fixes/catalogue";
import { draftsOf } from "../fixes/drafts";
import type { Draft } from "../fixes/fix";
import { Irrelevant } from "../fixes/refusal";
import { Sources, type Surroundings } from "../fixes/text/sources";
import { newDefect, newDoubt, type Outcome, readsWorse, remains, traced, type Traced } from "../fixes/verify";
import type { Point, Program } from "../frontend/program";
import type { CheckRequest, Snapshot } from "./api";
import type { FileChange } from "./fixing-files";
import { isInside } from "./inputs/paths";
import { lineEdits, linesOf } from "./line-edits";
import type { Workspace } from "./workspace";

/** A fix as it is listed. */
export interface Proposal {
  kind: FixKind;
  title: string;
  /** Why it cannot be made. */
  refusal?: string;
  /** It has been drafted, and not yet verified. */
  untried?: boolean;
  /** How many it adds, where it is not small. */
  lines?: number;
}

export interface VerifiedFix extends Draft {
  kind: FixKind;
  /** Its texts, each with the one that it was drafted from. It must be applied to no other. */
  changes: FileChange[];
}

export type Verified = VerifiedFix | { refusal: string };

type Drafted = ReturnType<typeof draftsOf>;

interface Candidate {
  kind: FixKind;
  draft: Draft;
}

const PASSED = "";

function defectOf(snapshot: Snapshot, finding: Finding): Traced | undefined {
  const origin = snapshot.originOf(finding);
  return origin && traced(origin.checked.program, origin.defect);
}

/** A run that hangs takes the place of a check's finding at the same wait. It is that finding which names the cause. */
function causeOf(defect: Defect, checked: Defect[]): Defect {
  if (defect.code !== "blocked-forever" || checked.includes(defect)) return defect;
  const isThere = ({ owner, first }: Point): boolean =>
    defect.sites.some(({ point }) => point.owner === owner && point.first === first);
  return checked.find(({ code, sites }) => code === defect.code && isThere(sites[0].point)) ?? defect;
}

function outcomeOf(snapshot: Snapshot): Outcome {
  const { programs, findings, coverage, notes } = snapshot;
  return {
    programs: programs.length,
    defects: programs.flatMap(({ program, defects }) => defects.map((defect) => traced(program, defect))),
    reported: findings.flatMap((finding) => defectOf(snapshot, finding) ?? []),
    complaints: coverage.unreadFunctions + notes.filter(({ message }) => !message.startsWith("unused ")).length,
  };
}

/** It holds for as long as its snapshot does. */
export class Fixer {
  private readonly sources = new Map<Program, Sources>();
  private readonly drafts = new Map<Finding, Map<FixKind, Drafted>>();
  private readonly sizes = new Map<Draft["texts"], number>();
  /** What verification found wrong with each draft that it has seen. */
  private readonly faults = new Map<Draft, string>();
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

  /** Without `verifies`, nothing new is tried. Leaves out the fixes that are meant for another shape of code. */
  async proposals(finding: Finding, verifies: boolean): Promise<Proposal[]> {
    const proposals: Proposal[] = [];
    for (const kind of actionsOf(finding.code)) {
      const { drafts, refusal } = this.draft(finding, kind);
      if (refusal instanceof Irrelevant) continue;
      const isKnown =
        drafts.every((draft) => this.faults.has(draft)) || drafts.some((draft) => this.faults.get(draft) === PASSED);
      // A comment changes no code, so there is little that trying it could show.
      if (!isKnown && (!verifies || kind === "suppress")) {
        proposals.push({ kind, title: drafts[0].title, untried: kind !== "suppress" });
        continue;
      }
      const result = await this.verified(finding, kind);
      if ("refusal" in result)
        proposals.push({ kind, title: drafts[0]?.title ?? TITLES[kind], refusal: result.refusal });
      else
        proposals.push({
          kind,
          title: result.title,
          lines: this.isSmall(kind, result) ? undefined : this.sizeOf(result),
        });
    }
    return proposals;
  }

  /** The first draft of a kind that passes, the small ones first, or what is wrong with the best one. */
  async verified(finding: Finding, kind: FixKind): Promise<Verified> {
    const { drafts, refusal } = this.draft(finding, kind);
    const smallFirst = drafts.toSorted((a, b) => Number(this.isSmall(kind, b)) - Number(this.isSmall(kind, a)));
    return this.firstToPass(
      finding,
      smallFirst.map((draft) => ({ kind, draft })),
      refusal ? [refusal.message] : [],
    );
  }

  /** The first small repair that passes, else the first that adds at most `mostLines`, or why there is none. */
  async preferred(finding: Finding, mostLines = Infinity): Promise<Verified> {
    const drafted = repairsOf(finding.code).map((kind) => ({ kind, ...this.draft(finding, kind) }));
    const all = drafted.flatMap(({ kind, drafts }) => drafts.map((draft) => ({ kind, draft })));
    const within = (most: number): Candidate[] =>
      all.filter(({ kind, draft }) => isOfAnySize(kind) || this.sizeOf(draft) <= most);
    const allowed = unique([...within(Math.min(SMALL, mostLines)), ...within(mostLines)]);
    const [large] = all
      .filter((each) => !allowed.includes(each))
      .map(({ draft }) => draft)
      .sort((a, b) => this.sizeOf(a) - this.sizeOf(b));
    const reasons = [
      ...drafted.flatMap(({ refusal }) => (refusal && !(refusal instanceof Irrelevant) ? [refusal.message] : [])),
      ...(large ? [`"${large.title}" would add ${this.sizeOf(large)} lines, more than --max-lines allows`] : []),
    ];
    return this.firstToPass(finding, allowed, reasons);
  }

  private async firstToPass(finding: Finding, candidates: Candidate[], reasons: string[]): Promise<Verified> {
    const objections = new Map<FixKind, string>();
    for (const { kind, draft } of candidates) {
      if (!this.faults.has(draft))
        this.faults.set(draft, (await this.faultOf(kind, draft, defectOf(this.snapshot, finding)!)) ?? PASSED);
      const fault = this.faults.get(draft)!;
      if (fault === PASSED) return { ...draft, kind, changes: this.changesOf(draft) };
      if (!objections.has(kind)) objections.set(kind, fault);
    }
    return {
      refusal: unique([...objections.values(), ...reasons]).join("; ") || "there is no fix for this kind of fault",
    };
  }

  private changesOf({ texts }: Draft): FileChange[] {
    return [...texts].map(([file, after]) => ({ file, before: this.surroundings.textOf(file)!, after }));
  }

  /** The lines that a diff shows as added. */
  private sizeOf(draft: Draft): number {
    const added = (): number =>
      this.changesOf(draft)
        .flatMap(({ before, after }) => lineEdits(before, after))
        .flatMap(({ newText }) => linesOf(newText)).length;
    return obtain(this.sizes, draft.texts, added);
  }

  private isSmall(kind: FixKind, draft: Draft): boolean {
    return isOfAnySize(kind) || this.sizeOf(draft) <= SMALL;
  }

  private draft(finding: Finding, kind: FixKind): Drafted {
    const origin = this.snapshot.originOf(finding);
    if (!origin) return { drafts: [], refusal: new Error("it rests on a recorded run, and not on the source") };
    const { program, verdict } = origin.checked;
    const sources = obtain(this.sources, program, () => new Sources(program, this.surroundings));
    const byKind = obtain(this.drafts, finding, () => new Map<FixKind, Drafted>());
    return obtain(byKind, kind, () =>
      draftsOf(kind, {
        defect: kind === "broadcast" ? origin.defect : causeOf(origin.defect, verdict.defects),
        analysis: verdict.analysis,
        sources,
      }),
    );
  }

  private async faultOf(kind: FixKind, { texts, partial }: Draft, target: Traced): Promise<string | undefined> {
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
    const caused =
      newDefect(before.defects, after.defects, onlyGuards(kind)) ??
      (unguards(kind) ? newDoubt(before.defects, after.defects) : undefined);
    if (caused || kind === "suppress") return caused && describe(caused);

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
