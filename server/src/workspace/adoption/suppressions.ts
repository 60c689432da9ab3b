/** Applies `locksight: ignore` comments to findings, and remembers which of them had an effect. */
import { type Code, type Finding, isMarked, type Range, type Site } from "../../../../shared/src/findings";
import { placesIn } from "../../fixes/cfg-nodes";
import type { Cfg, Place, Span } from "../../frontend/cfg";
import { nameOf, type Point, type Program, rangeOf } from "../../frontend/program";
import type { Note } from "../../frontend/tokens";
import type { Located } from "../findings";
import { withoutBlame } from "./blame";
import type { Annotation } from "./comments";
import { NAME } from "../../frontend/syntax/names";

type Ignore = Annotation & { kind: "ignore" };

/** After "." or "->" a name is a member's, whatever variable has the same name. */
const VARIABLE_NAME = new RegExp(String.raw`(?<![.\p{L}\p{N}_$]|->)${NAME.source}`, "gu");

function placesWithin(cfg: Cfg, span: Span): Place[] {
  const places = placesIn(cfg.blocks).map(({ place }) => place);
  return places.filter(({ first, last }) => span.first <= first && last <= span.last);
}

/** The place and all that it lies within. */
function partsOf(place: Place): Place[] {
  return place.kind === "field" || place.kind === "element" ? [place, ...partsOf(place.base)] : [place];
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

interface Use {
  point: Point;
  place: Place;
}

function usesAt(program: Program, point: Point): Use[] {
  const cfg = program.functions.get(point.owner)?.cfg;
  return cfg ? placesWithin(cfg, point).map((place) => ({ point, place })) : [];
}

/** The comments on the declaration of a variable among `roots`, or of a used member or local among `names`. */
function onDeclarations(comments: Ignore[], program: Program, uses: Use[], roots: string[], names: string[]): Ignore[] {
  const globals = new Set(uses.flatMap(({ place }) => (place.kind === "global" ? [place.symbol] : [])));
  return comments.filter(
    (comment) =>
      (roots.length > 0 && declaresVariable(comment, program, roots, globals)) ||
      uses.some(({ point, place }) => declaresPlace(comment, program, names, point, place)),
  );
}

function onSubjectsDeclaration(comments: Ignore[], { finding: { subject }, origin }: Located): Ignore[] {
  if (!origin) return [];
  const { program } = origin.checked;
  const uses = origin.defect.sites.flatMap(({ point }) => usesAt(program, point));
  return onDeclarations(comments, program, uses, subject.match(VARIABLE_NAME) ?? [], subject.match(NAME) ?? []);
}

/** A subject is named after its owner, so it may skip the variable or member that a site accesses or locks. */
function onObjectsDeclaration(comments: Ignore[], { finding, origin }: Located, site: number): Ignore[] {
  const point = origin?.defect.sites[site]?.point;
  if (!origin || !point) return [];
  const { program } = origin.checked;
  const isObject = ({ place }: Use): boolean =>
    finding.code !== "data-race" || (place.first === point.first && place.last === point.last);
  const uses = usesAt(program, point);
  const parts = uses.filter(isObject).flatMap(({ place }) => partsOf(place));
  const variables = parts.flatMap((part) => (part.kind === "global" ? [nameOf(part.symbol)] : []));
  const members = parts.flatMap((part) => (part.kind === "field" ? [part.field.name] : []));
  return onDeclarations(comments, program, uses, variables, members);
}

/** In a race each marked access needs a comment of its own, so a new one is never hidden. */
function takesComment({ code }: Finding, site: Site, index: number): boolean {
  return code !== "data-race" || isMarked(site, index);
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
    const { finding } = located;
    const onSite = (site: Site, index: number): Ignore[] => [
      ...comments.filter((comment) => standsOn(comment, site) || standsOn(comment, site.shownAt)),
      ...onObjectsDeclaration(comments, located, index),
    ];
    const bySite = finding.sites.map((site, index) => (takesComment(finding, site, index) ? onSite(site, index) : []));
    const byDeclaration = onSubjectsDeclaration(comments, located);
    for (const comment of [...bySite.flat(), ...byDeclaration]) this.used.add(comment);

    if (byDeclaration.length > 0) return undefined;
    const silenced = bySite.map((found) => found.length > 0);
    if (!silenced.includes(true)) return located;
    return finding.code === "data-race" ? withoutBlame(located, silenced) : undefined;
  }

  /** A comment for a code that nothing looked for is not judged. */
  unused(wasChecked: (code: Code) => boolean): Note[] {
    return this.comments
      .filter((comment) => !this.used.has(comment) && comment.codes.every(wasChecked))
      .map(({ codes, range }) => ({ message: `unused suppression: no ${codes.join(" or ")} is found here`, range }));
  }
}
