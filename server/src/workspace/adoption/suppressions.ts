/** Applies `locksight: ignore` comments to findings, and remembers which of them had an effect. */
import type { Code, Finding, Range, Site } from "../../../../shared/src/findings";
import type { DefectSite } from "../../checks/defect";
import { placesIn } from "../../fixes/cfg-nodes";
import type { Cfg, Place, Span } from "../../frontend/cfg";
import { nameOf, type Point, type Program, rangeOf } from "../../frontend/program";
import type { Note } from "../../frontend/tokens";
import type { Located } from "../findings";
import type { Annotation } from "./comments";

type Ignore = Annotation & { kind: "ignore" };

const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/gu;
/** After "." or "->" a name is a member's, whatever variable has the same name. */
const VARIABLE_NAME = new RegExp(String.raw`(?<![.\p{L}\p{N}_$]|->)${NAME.source}`, "gu");

function placesWithin(cfg: Cfg, span: Span): Place[] {
  const places = placesIn(cfg.blocks).map(({ place }) => place);
  return places.filter(({ first, last }) => span.first <= first && last <= span.last);
}

function standsOn(comment: Ignore, range: Range | undefined): boolean {
  return range?.file === comment.range.file && range.line <= comment.line && comment.line <= range.endLine;
}

/** Does the comment stand on the declaration of a variable that the subject names? */
function declaresVariable(comment: Ignore, program: Program, names: string[], used: Set<string>): boolean {
  for (const { variable, placement, exported } of program.variables.values()) {
    if (!names.includes(variable.name)) continue;
    const namesakeIsMeant = [...used].some((symbol) => nameOf(symbol) === variable.name) && !used.has(variable.symbol);
    if (namesakeIsMeant) continue;
    if (standsOn(comment, rangeOf(placement, variable))) return true;
    // An `extern` declaration counts as well as the definition.
    const isDeclared = comment.declares.some(({ kind, name }) => kind === "variable" && name === variable.name);
    if (exported && isDeclared) return true;
  }
  return false;
}

/** Does the comment stand on the declaration of this member or local, and does the subject name it? */
function declaresPlace(comment: Ignore, program: Program, names: string[], point: Point, place: Place): boolean {
  if (place.kind === "local") {
    const { cfg, placement } = program.functions.get(point.owner)!;
    const local = cfg.locals[place.index];
    return names.includes(local.name) && standsOn(comment, rangeOf(placement, local));
  }
  if (place.kind !== "field" || !names.includes(place.field.name)) return false;
  const records: string[] = [];
  for (let inner: Place = place; inner.kind === "field"; inner = inner.base) {
    records.push(inner.field.record.replace(/^(struct|union) /, ""), ...(inner.base.type.aliases ?? []));
  }
  return comment.declares.some(
    (declared) =>
      declared.kind === "member" &&
      declared.name === place.field.name &&
      (declared.records.length === 0 || declared.records.some((record) => records.includes(record))),
  );
}

function onSubjectsDeclaration(comments: Ignore[], { finding, origin }: Located): Ignore[] {
  if (!origin) return [];
  const { program } = origin.checked;
  const names: string[] = finding.subject.match(NAME) ?? [];
  const uses = origin.defect.sites.flatMap(({ point }) => {
    const cfg = program.functions.get(point.owner)?.cfg;
    return cfg ? placesWithin(cfg, point).map((place) => ({ point, place })) : [];
  });
  const roots: string[] = finding.subject.match(VARIABLE_NAME) ?? [];
  const globals = new Set(uses.flatMap(({ place }) => (place.kind === "global" ? [place.symbol] : [])));
  return comments.filter(
    (comment) =>
      declaresVariable(comment, program, roots, globals) ||
      uses.some(({ point, place }) => declaresPlace(comment, program, names, point, place)),
  );
}

/** The accesses of a race that get a squiggle. Each needs a comment of its own, so a new one is never hidden. */
function isMarked({ code }: Finding, site: Site, index: number): boolean {
  return code !== "data-race" || index === 0 || site.blamed === true;
}

/** A silenced access is no longer blamed, and stays only to explain the others. */
function withoutBlame({ finding, origin }: Located, silenced: boolean[]): Located | undefined {
  const indices = [...finding.sites.keys()];
  const blamed = indices.filter((at) => !silenced[at] && isMarked(finding, finding.sites[at], at));
  if (finding.code !== "data-race" || blamed.length === 0) return undefined;
  const order = [...new Set([...blamed, ...indices])];
  // The message speaks of the first site.
  const message = silenced[0] ? `${finding.subject} is ${finding.sites[order[0]].message}` : finding.message;
  const sites = order.map((at) => ({ ...finding.sites[at], blamed: blamed.includes(at) }));
  const reordered = (all: DefectSite[]): DefectSite[] =>
    order.map((at) => ({ ...all[at], rivals: all[at].rivals?.map((rival) => order.indexOf(rival)) }));
  return {
    finding: { ...finding, message, sites },
    origin: origin && { ...origin, defect: { ...origin.defect, sites: reordered(origin.defect.sites) } },
  };
}

export class Suppressions {
  private readonly comments: Ignore[];
  private readonly used = new Set<Ignore>();

  constructor(annotations: Annotation[]) {
    this.comments = annotations.filter((annotation) => annotation.kind === "ignore");
  }

  /** What is left of the finding. */
  apply(located: Located): Located | undefined {
    const comments = this.comments.filter((comment) => comment.codes.includes(located.finding.code));
    if (comments.length === 0) return located;
    const onSite = (site: Site): Ignore[] =>
      comments.filter((comment) => standsOn(comment, site) || standsOn(comment, site.shownAt));
    const { finding } = located;
    const bySite = finding.sites.map((site, index) => (isMarked(finding, site, index) ? onSite(site) : []));
    const byDeclaration = onSubjectsDeclaration(comments, located);
    for (const comment of [...bySite.flat(), ...byDeclaration]) this.used.add(comment);

    if (byDeclaration.length > 0) return undefined;
    const silenced = bySite.map((found) => found.length > 0);
    return silenced.includes(true) ? withoutBlame(located, silenced) : located;
  }

  /** A comment for a code that nothing looked for is not judged. */
  unused(wasChecked: (code: Code) => boolean): Note[] {
    return this.comments
      .filter((comment) => !this.used.has(comment) && comment.codes.every(wasChecked))
      .map(({ codes, range }) => ({ message: `unused suppression: no ${codes.join(" or ")} is found here`, range }));
  }
}
