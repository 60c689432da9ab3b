/** An open document, with the last insights about it kept in step with its text. */
import { type Position, TextDocumentContentChangeEvent } from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Range } from "../../../shared/src/findings";
import type { FileInsights } from "../../../shared/src/insights";
import { moveRange, type Move } from "./ranges";

export class Document {
  insights: FileInsights = { hovers: [], lenses: [], inlays: [] };
  /** The analysis thread does not have this text yet. */
  unsent = true;
  private readonly content: TextDocument;

  constructor(
    readonly uri: string,
    readonly file: string,
    version: number,
    text: string,
  ) {
    this.content = TextDocument.create(uri, "c", version, text);
  }

  get version(): number {
    return this.content.version;
  }

  get text(): string {
    return this.content.getText();
  }

  offsetAt(position: Position): number {
    return this.content.offsetAt(position);
  }

  positionAt(offset: number): Position {
    return this.content.positionAt(offset);
  }

  /** Returns how the text moved. A whole new text counts as one change, of the part that differs. */
  change(change: TextDocumentContentChangeEvent, version: number): Move {
    const before = this.text;
    const [from, to] = TextDocumentContentChangeEvent.isIncremental(change)
      ? [this.content.offsetAt(change.range.start), this.content.offsetAt(change.range.end)].sort((a, b) => a - b)
      : differingPart(before, change.text);
    const [start, end] = [this.content.positionAt(from), this.content.positionAt(to)];
    TextDocument.update(this.content, [change], version);
    const move = { start, end, newEnd: this.content.positionAt(to + this.text.length - before.length) };

    const moved = <Insight extends { range: Range }>(insights: Insight[]): Insight[] =>
      insights
        .map((insight) => ({ ...insight, range: { ...insight.range } }))
        .filter((insight) => moveRange(insight.range, move));
    const { hovers, lenses, inlays } = this.insights;
    this.insights = { hovers: moved(hovers), lenses: moved(lenses), inlays: moved(inlays) };
    this.unsent = true;
    return move;
  }
}

/** Offsets in `before`. */
function differingPart(before: string, after: string): [number, number] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before.charCodeAt(head) === after.charCodeAt(head)) head++;
  let tail = 1;
  while (tail <= shorter - head && before.charCodeAt(before.length - tail) === after.charCodeAt(after.length - tail)) {
    tail++;
  }
  return [head, before.length - tail + 1];
}
