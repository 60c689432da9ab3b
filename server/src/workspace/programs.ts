/** Links units into programs and checks each one, with a long-lived checker per program. */
import { sameItems } from "../../../shared/src/collections";
import { Checker } from "../checks/checker";
import type { CheckOptions, Verdict } from "../checks/verdict";
import type { SymbolId } from "../frontend/cfg";
import type { Program } from "../frontend/program";
import { CONCURRENCY } from "../frontend/link";
import { Linker } from "../frontend/relink";
import { libraryRow } from "../model/model";
import { withLockFunctions } from "./adoption/lock-functions";
import type { CheckedProgram, CheckRequest } from "./api";
import { lighten, lightVerdict, plainVerdict, type PlainVerdict } from "./light-verdict";
import { withPlatforms } from "./platforms/lowering";
import type { ReadUnit } from "./unit-reader";
import { spellLinking, type VerdictCache } from "./verdict-cache";

interface Slot {
  /** Unset while no edit of the program is expected. */
  checker?: Checker;
  /** The last finished check, and all that it depended on. */
  last?: { checked: CheckedProgram; inputs: unknown[] };
  /** The exact verdicts of its latest versions, the latest first. An undo leads back to one of them. */
  recent?: { verdict: PlainVerdict; inputs: unknown[] }[];
}

const MAX_RECENT_VERDICTS = 32;

function synchronises(symbol: SymbolId): number {
  const kind = libraryRow(symbol)?.operation?.kind;
  if (kind === "create") return CONCURRENCY.startsThreads;
  if (kind === "handle-signal") return CONCURRENCY.handlesSignals;
  return kind === "acquire" ? CONCURRENCY.locks : 0;
}

export class Programs {
  /** By the program's name. */
  private slots = new Map<string, Slot>();
  private readonly linker = new Linker(synchronises);

  constructor(
    /** Whether the unit reads an open document. */
    private readonly isOpen: (unit: ReadUnit) => boolean,
    /** It has verdicts that can be borrowed for the programs that are the same here. */
    private readonly original?: Programs,
    private readonly cache?: VerdictCache,
  ) {}

  /** How many programs the last check had. */
  get count(): number {
    return this.slots.size;
  }

  /** Those that a first check had finished when it was cancelled. */
  finished(): CheckedProgram[] {
    return [...this.slots.values()].flatMap(({ last }) => last?.checked ?? []);
  }

  check(units: ReadUnit[], { declared, solver }: CheckOptions, request: CheckRequest): CheckedProgram[] {
    const { roughly, checkpoint, onStage } = request;
    const possible = Boolean(request.possible || request.candidates);
    const compiled = new Map(units.filter((unit) => unit.refused === undefined).map((unit) => [unit.file, unit]));
    const programs = this.linker.link([...compiled.values()]);
    onStage?.("link");
    this.slots = new Map(programs.map(({ name }) => [name, this.slots.get(name) ?? {}]));

    const suffices = ({ wantsSolver, rough }: Verdict): boolean =>
      !(wantsSolver && solver) && (!rough || Boolean(roughly));
    return programs.map((linked, done) => {
      const slot = this.slots.get(linked.name)!;
      const own = linked.units.map((file) => compiled.get(file)!);
      const setting = [declared, possible, spellLinking(linked)];
      const inputs = [...setting, ...own];
      const known = [slot.last, this.original?.slots.get(linked.name)?.last];
      const unchanged = known.find((last) => last && sameItems(last.inputs, inputs) && suffices(last.checked.verdict));
      if (unchanged) return unchanged.checked;

      checkpoint?.();
      if (programs.length > 1) request.onProgress?.({ stage: "checking", done, total: programs.length });
      slot.last = undefined;
      const included = own.flatMap(({ platforms }) => platforms ?? []);
      const program = withPlatforms(withLockFunctions(linked, declared), included, declared);
      const options = { declared, possible, solver };
      const verdict = request.once
        ? this.checkOnce(slot, program, own, options, request)
        : this.checkForEdits(slot, program, own, options, request, setting);
      slot.last = { checked: { program, verdict, defects: verdict.defects }, inputs };
      return slot.last.checked;
    });
  }

  private checkOnce(
    slot: Slot,
    program: Program,
    units: ReadUnit[],
    options: CheckOptions,
    request: CheckRequest,
  ): Verdict {
    const key = this.cache?.keyOf(program, units, options);
    const known = this.cache?.get(key);
    if (known) return lightVerdict(known, program, options);
    const { checkpoint, onStage } = request;
    const verdict = (slot.checker ??= new Checker()).checkOnce(program, { ...options, checkpoint, onStage });
    if (verdict.wantsSolver) return verdict;
    slot.checker = undefined;
    this.cache?.put(key, plainVerdict(verdict));
    return lightVerdict(plainVerdict(verdict), program, options);
  }

  /** A program without threads is analysed again if one of its files is opened. */
  private checkForEdits(
    slot: Slot,
    program: Program,
    units: ReadUnit[],
    options: CheckOptions,
    request: CheckRequest,
    setting: unknown[],
  ): Verdict {
    const inputs = [...setting, ...units.map(({ digest }) => digest)];
    const recalled = slot.recent?.find((each) => sameItems(each.inputs, inputs));
    // The checker catches up when a hover or a fix needs it.
    if (recalled) return lightVerdict(recalled.verdict, program, options, slot.checker);
    const { roughly, checkpoint, onStage } = request;
    const verdict = (slot.checker ??= new Checker()).check(program, { ...options, roughly, checkpoint, onStage });
    if (verdict.rough) return verdict;
    if (!verdict.isConcurrent && !units.some(this.isOpen)) {
      slot.checker = slot.recent = undefined;
      return lighten(verdict, program, options);
    }
    if (!verdict.wantsSolver)
      slot.recent = [{ verdict: plainVerdict(verdict), inputs }, ...(slot.recent ?? [])].slice(0, MAX_RECENT_VERDICTS);
    return verdict;
  }
}
