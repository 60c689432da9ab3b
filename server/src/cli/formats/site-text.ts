/** One site of a finding for the terminal: on a single line, or as its source line with what happens there. */
import { type Location, type Range, shownLocation, type Site } from "../../../../shared/src/findings";
import { obtain } from "../../../../shared/src/collections";
import { paint, printable, shownPath, shownPlace, type Style } from "../output";
import { excerptOf } from "./excerpt";
import type { Sources } from "./results";

const MOST_CALLS = 8;
const GUTTER = 6;
const MARGIN = " ".repeat(GUTTER);

/** A declaration is its own "function". */
function captionOf(site: Site, subject: string): string {
  const owner = shownLocation(site).function;
  return printable(owner && owner !== subject ? `in ${owner}: ${site.message}` : site.message);
}

function samePlace(a: Range, b: Range): boolean {
  return a.file === b.file && a.line === b.line && a.column === b.column;
}

export function siteLine(site: Site, subject: string): string {
  return `  ${printable(shownPlace(shownLocation(site)))}: ${captionOf(site, subject)}`;
}

export class SiteExcerpts {
  private readonly files = new Map<string, string[]>();

  constructor(
    private readonly sources: Sources,
    /** Call paths are whole, and give each call's line. */
    private readonly wholePaths: boolean,
  ) {}

  linesOf(site: Site, subject: string, colour: Style): string[] {
    const at = shownLocation(site);
    const source = obtain(this.files, at.file, () => this.sources.textOf(at.file)?.split(/\r\n?|\n/) ?? [])[
      at.line - 1
    ];
    const caption = captionOf(site, subject);
    const lines = [];
    if (source === undefined) {
      lines.push(`${MARGIN} = ${caption}`);
    } else {
      const { line, indent, width } = excerptOf(source, at);
      const underline = paint(colour, `^${"~".repeat(width - 1)} ${caption}`);
      lines.push(`${paint("faint", `${String(at.line).padStart(GUTTER)} |`)} ${line}`);
      lines.push(`${paint("faint", `${MARGIN} |`)} ${" ".repeat(indent)}${underline}`);
    }
    const inside = site.calls.findIndex((call) => site.shownAt && samePlace(call, site.shownAt));
    const calls = inside < 0 ? site.calls : site.calls.slice(0, inside);
    if (calls.length > 0) lines.push(paint("faint", `${MARGIN} = reached through ${this.callPath(calls)}`));
    return lines;
  }

  private callPath(calls: Location[]): string {
    const steps = calls.map(({ file, line, function: caller }) => {
      const place = `${shownPath(file)}:${line}`;
      if (!caller) return place;
      return this.wholePaths ? `${caller} (${place})` : caller;
    });
    if (!this.wholePaths && steps.length > MOST_CALLS) steps.splice(MOST_CALLS / 2, steps.length - MOST_CALLS, "...");
    return printable(steps.join(" > "));
  }
}
