/** Turns findings into diagnostics, and publishes those that the editor does not have yet. */
import { existsSync } from "node:fs";
import {
  DiagnosticSeverity,
  DiagnosticTag,
  type Connection,
  type Diagnostic,
  type DiagnosticRelatedInformation,
} from "vscode-languageserver/node";
import { type Code, type Finding, type Severity, shownLocation, type Site } from "../../../shared/src/findings";
import type { DiagnosticData } from "../../../shared/src/requests";
import { groupBy, obtain, uniqueBy } from "../../../shared/src/collections";
import { assetPath } from "../workspace/installation";
import type { Inputs } from "./inputs";
import { uriOf } from "./paths";
import { protocolRange } from "./ranges";
import { relatedRows, type Row } from "./related";
import { markedSites } from "./sides";
import type { Flaw, TrackedFinding } from "./worker/calls";

const SEVERITIES: Record<Severity, DiagnosticSeverity> = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  information: DiagnosticSeverity.Information,
  hint: DiagnosticSeverity.Hint,
};

interface Squiggle {
  finding: TrackedFinding;
  site: Site;
}

/** A finding is one problem, at its first site. Its other marked sites are hints, and only in open documents. */
function squigglesByFile(findings: TrackedFinding[], inputs: Inputs): Map<string, Squiggle[]> {
  const squiggles = findings.flatMap((finding) =>
    markedSites(finding)
      .filter((site, index) => index === 0 || inputs.documentOf(shownLocation(site).file))
      .map((site) => ({ finding, site })),
  );
  // Nested workspace folders report the same finding twice, and a macro may put two sites in one place.
  const distinct = uniqueBy(squiggles, ({ finding, site }) => {
    const { file, line, column } = shownLocation(site);
    return [file, line, column, finding.code, finding.message].join("\0");
  });
  return groupBy(distinct, ({ site }) => shownLocation(site).file);
}

/** A hint, since the compiler's own error is on the same line. */
function markOf({ message, range }: Flaw): Diagnostic {
  return {
    range: protocolRange(range),
    severity: DiagnosticSeverity.Hint,
    source: "locksight",
    message: message[0].toUpperCase() + message.slice(1),
  };
}

export class Diagnostics {
  /** By URI. */
  private readonly published = new Map<string, string>();
  private readonly pages = new Map<Code, string | undefined>();

  constructor(
    private readonly connection: Connection,
    private readonly inputs: Inputs,
  ) {}

  /** The open documents go first. The other files wait until those have been sent, since they are many. */
  async publish(findings: TrackedFinding[], flaws: Flaw[]): Promise<void> {
    const { inputs } = this;
    const byFile = squigglesByFile(findings, inputs);
    const flawsByFile = groupBy(flaws, ({ range }) => range.file);
    const closed = new Map(
      [...byFile.keys()].filter((file) => !inputs.documentOf(file)).map((file) => [inputs.uriOf(file), file]),
    );
    // First, because a newly opened document may spell the same URI in another way.
    for (const uri of [...this.published.keys()].filter((old) => !closed.has(old) && !inputs.document(old))) {
      this.published.delete(uri);
      void this.connection.sendDiagnostics({ uri, diagnostics: [] });
    }
    await Promise.all(
      inputs.documents.map(({ uri, file, version }) =>
        this.send(uri, byFile.get(file) ?? [], flawsByFile.get(file), version),
      ),
    );
    for (const [uri, file] of closed) if (!inputs.documentOf(file)) void this.send(uri, byFile.get(file)!);
  }

  /** A reopened document may start again at the same version, and is owed diagnostics all the same. */
  opened(uri: string): void {
    this.published.set(uri, "");
  }

  private async send(uri: string, squiggles: Squiggle[], flaws: Flaw[] = [], version?: number): Promise<void> {
    const uris = new Map<string, string>();
    const relate = ([range, message]: Row): DiagnosticRelatedInformation => {
      const uriOfRange = obtain(uris, range.file, () => this.inputs.uriOf(range.file));
      return { location: { uri: uriOfRange, range: protocolRange(range) }, message };
    };
    const diagnostics: Diagnostic[] = squiggles.map(({ finding, site }) => ({
      ...this.diagnostic(finding, site),
      relatedInformation: relatedRows(finding, site).map(relate),
    }));
    diagnostics.push(...flaws.map(markOf));
    const serialised = JSON.stringify({ version, diagnostics });
    if (serialised === this.published.get(uri)) return;
    this.published.set(uri, serialised);
    await this.connection.sendDiagnostics({ uri, version, diagnostics });
  }

  private diagnostic(finding: TrackedFinding, site: Site): Diagnostic {
    const href = this.pageOf(finding.code);
    const message = messageAt(finding, site);
    const data: DiagnosticData = { finding: finding.id, confidence: finding.confidence };
    if (site !== finding.sites[0]) data.repeats = finding.severity;
    return {
      range: protocolRange(shownLocation(site)),
      severity: SEVERITIES[data.repeats ? "hint" : finding.severity],
      code: finding.code,
      codeDescription: href === undefined ? undefined : { href },
      source: "locksight",
      message: finding.confidence === "possible" ? `Possible: ${message}` : message,
      tags: finding.code === "needless-lock" ? [DiagnosticTag.Unnecessary] : undefined,
      data,
    };
  }

  private pageOf(code: Code): string | undefined {
    if (!this.pages.has(code)) {
      const page = assetPath(`../docs/codes/${code}.md`, `docs/codes/${code}.md`);
      this.pages.set(code, existsSync(page) ? uriOf(page) : undefined);
    }
    return this.pages.get(code);
  }
}

/** A race's message speaks of its first site, so the other sites speak for themselves. */
function messageAt(finding: Finding, site: Site): string {
  const ownWords = finding.code === "data-race" && site !== finding.sites[0];
  return ownWords ? `Data race on ${finding.subject}: ${site.message}` : finding.message;
}
