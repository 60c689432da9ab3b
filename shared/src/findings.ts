/** Findings as `locksight check --format json` prints them. Fields may be added, never removed or changed. */

export const DEFECT_CODES = [
  "data-race",
  "lock-order",
  "self-deadlock",
  "lock-leak",
  "bad-unlock",
  "blocked-forever",
  "assertion-failure",
  "stale-check",
  "unlooped-wait",
  "lock-lifetime",
  "dangling-argument",
  "fork-with-lock",
] as const;
export const HINT_CODES = ["needless-lock", "coarse-lock"] as const;

export type Code = (typeof DEFECT_CODES)[number] | (typeof HINT_CODES)[number];
/** The most certain first. */
export const CONFIDENCES = ["confirmed", "likely", "possible"] as const;
export type Confidence = (typeof CONFIDENCES)[number];
export type Severity = "error" | "warning" | "information" | "hint";

/** What a fault can cost, worst first. */
export const IMPACTS = ["hang", "memory", "lost-update", "stale-value"] as const;
export type Impact = (typeof IMPACTS)[number];

export const CODES: readonly Code[] = [...DEFECT_CODES, ...HINT_CODES];

export function isHint(code: Code): boolean {
  return (HINT_CODES as readonly Code[]).includes(code);
}

const SEVERITIES: Record<Confidence, Severity> = { confirmed: "error", likely: "warning", possible: "information" };

/** Before a project's configuration has its say. */
export function usualSeverity(code: Code, confidence: Confidence): Severity {
  return isHint(code) ? "hint" : SEVERITIES[confidence];
}

/** Neither its code nor the configuration makes it a hint, so it counts towards the exit status. */
export function isDefect({ code, severity }: Finding): boolean {
  return !isHint(code) && severity !== "hint";
}

/** Lines and columns count from 1, columns in UTF-16 code units; the end is exclusive. */
export interface Range {
  /** Absolute inside the server; relative to the current folder in printed reports. */
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export interface Location extends Range {
  /** The function that holds it; for a declaration, the variable. Recorded runs leave it out. */
  function?: string;
}

export interface Site extends Location {
  message: string;
  /** From the thread's entry to the site. */
  calls: Location[];
  /** For a site inside a lock wrapper, the call that chose the lock. */
  shownAt?: Location;
  /** Needs attention itself; the other sites only explain. */
  blamed?: boolean;
}

/** Where the user is sent for a site. */
export function shownLocation(site: Site): Location {
  return site.shownAt ?? site;
}

/** Whether the site is one to mend, which an editor underlines. */
export function isMarked(site: Site, index: number): boolean {
  return index === 0 || site.blamed === true;
}

/** Whether the site only shows what happens inside the call at another of the lock finding's sites. */
export function isInsideWrapper(site: Site, { code, sites }: Finding): boolean {
  if (code === "data-race" || site.shownAt || site === sites[0] || site.blamed) return false;
  const isAt = (call: Range, other: Range): boolean =>
    call.file === other.file && call.line === other.line && call.column === other.column;
  return site.calls.some((call) => sites.some((other) => other !== site && isAt(call, other)));
}

export interface WitnessStep<Where = Range> {
  /** Index into the witness's `threads`. */
  thread: number;
  at: Where;
  /** Such as "locks queue.lock" or "writes hits = 3". */
  action: string;
  held: string[];
  values: { name: string; value: string }[];
  /** One of the steps that the finding is about. */
  fault?: boolean;
}

/** A schedule that shows a finding. */
export interface Witness<Where = Range> {
  threads: string[];
  steps: WitnessStep<Where>[];
}

export interface Finding {
  code: Code;
  confidence: Confidence;
  severity: Severity;
  subject: string;
  message: string;
  /** The first is the one to fix. */
  sites: Site[];
  /** Reports have it on every finding but a hint. */
  impact?: Impact;
  /** Reports have it on every finding. It is equal for those with one cause. */
  group?: string;
  /** For a race, the index of the site that best shows what the first races with. */
  otherSide?: number;
  witness?: Witness;
  /** What stopped the explorer from confirming it. */
  unconfirmed?: string;
}

export type BlindSpotKind =
  | "unmodelled-call"
  | "unseen-callback"
  | "unreached-locks"
  | "missing-header"
  | "guessed-header"
  | "unread-functions"
  | "unread-code"
  | "unread-file"
  | "analysis-limit"
  | "openmp"
  | "c++"
  | "cross-compiler";

/** One cause that may hide faults. The message's last sentence says what to do; the place is its first example. */
export interface BlindSpot extends Partial<Range> {
  kind: BlindSpotKind;
  message: string;
}

export function rangeOfBlindSpot({
  file,
  line = 1,
  column = 1,
  endLine = line,
  endColumn = column,
}: BlindSpot): Range | undefined {
  return file === undefined ? undefined : { file, line, column, endLine, endColumn };
}

/** The empty range at the start of a line. */
export function lineStart(file: string, line: number): Range {
  return { file, line, column: 1, endLine: line, endColumn: 1 };
}

export interface Coverage {
  /** Translation units that were read. */
  files: number;
  functions: number;
  /** How many functions some thread, callback or user of a library runs. */
  reachedFunctions: number;
  unreadFunctions: number;
  unread: (Range & { name: string; reason: string })[];
  /** Where a budget cut precision, in words. */
  limits: string[];
  blindSpots: BlindSpot[];
}

export function emptyCoverage(): Coverage {
  return { files: 0, functions: 0, reachedFunctions: 0, unreadFunctions: 0, unread: [], limits: [], blindSpots: [] };
}

export interface Report {
  version: 1;
  /** Most worth fixing first. */
  findings: Finding[];
  coverage: Coverage;
}
