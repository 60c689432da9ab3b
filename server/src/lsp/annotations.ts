/** Hovers, code lenses and inlay hints. They come from the last finished result, so they wait for no check. */
import * as lsp from "vscode-languageserver/node";
import { isHint, type Range, shownLocation } from "../../../shared/src/findings";
import type { HoverInsight } from "../../../shared/src/insights";
import { EXPLORE_COMMAND } from "../../../shared/src/requests";
import type { Document } from "./document";
import { compare, meet, protocolRange } from "./ranges";
import { statementEnd } from "./statement-end";
import type { TrackedFinding } from "./worker/calls";

/** The smallest one around the position. */
export function insightAt(document: Document, position: lsp.Position): HoverInsight | undefined {
  const around = document.insights.hovers
    .filter(({ range }) => range.line - 1 <= position.line && position.line <= range.endLine - 1)
    .map((hover) => ({ hover, range: protocolRange(hover.range) }))
    .filter(({ range }) => meet(range, { start: position, end: position }))
    .sort((a, b) => compare(b.range.start, a.range.start) || compare(a.range.end, b.range.end));
  return around.at(0)?.hover;
}

export function hoverOf(insight: HoverInsight, markdown: boolean): lsp.Hover {
  const { title, lines } = insight;
  const range = protocolRange(insight.range);
  if (!markdown) return { range, contents: { kind: "plaintext", value: [title, ...lines].join("\n") } };
  const value = [`**${escapeMarkdown(title)}**`, "", ...lines.map((line) => `- ${escapeMarkdown(line)}`)].join("\n");
  return { range, contents: { kind: "markdown", value } };
}

const MARKUP = new RegExp(
  [
    /[\\`*[\]<&~$@]/,
    // An underscore within a word is no emphasis.
    /(?<![a-z\d])_|_(?![a-z\d])/,
    // Bare links.
    /:(?=\/\/)|(?<=www)\./,
    // Headings, quotations and lists.
    /^[#>+-]|(?<=^\d+)[.)]/,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gi",
);

/** Escapes no more than it must, because some editors show the backslashes. */
export function escapeMarkdown(text: string): string {
  return text.replace(/\s+/g, " ").trim().replace(MARKUP, "\\$&");
}

export function lensesOf(document: Document, findings: TrackedFinding[]): lsp.CodeLens[] {
  const labels = document.insights.lenses.map(({ range, text }) => ({
    range: protocolRange(range),
    command: { title: text, command: "" },
  }));
  const searches = findings
    .filter((finding) => !isHint(finding.code) && shownLocation(finding.sites[0]).file === document.file)
    .map((finding) => ({ range: protocolRange(shownLocation(finding.sites[0])), command: exploreCommand(finding) }));
  return [...labels, ...searches];
}

function exploreCommand({ id, code, subject, witness, unexplorable }: TrackedFinding): lsp.Command {
  const what = code === "data-race" ? `the race on ${subject}` : `this ${code.replace("-", " ")} finding`;
  const unconfirmed = unexplorable ? `Show the call paths of ${what} (unconfirmed)` : `Find a schedule for ${what}`;
  const title = witness ? `Step through ${what}` : unconfirmed;
  return { title, command: EXPLORE_COMMAND, arguments: [id] };
}

export function inlayHintsIn(document: Document, wanted: lsp.Range): lsp.InlayHint[] {
  const endOf = (call: Range): number => statementEnd(document.text, document.offsetAt(protocolRange(call).end));
  // Of several calls in one statement, the last leaves the locks that are held after it.
  const labels = new Map(document.insights.inlays.map(({ range, text }) => [endOf(range), text]));
  return [...labels]
    .map(([offset, label]) => ({ position: document.positionAt(offset), label, paddingLeft: true }))
    .filter(({ position }) => meet(wanted, { start: position, end: position }));
}
