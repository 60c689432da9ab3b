/**
 * Spells the lock of an access from the text of that access. A relation is the way from some data to its lock, with a
 * hole for the object or the index: `hole->lock` turns `c->thread->hits` into `c->thread->lock`.
 */
import type { Term } from "../../analysis";
import type { Span } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import type { Field, Type } from "../../frontend/types";
import { placesIn } from "../cfg-nodes";
import type { Task } from "../fix";
import { wordsOf } from "../text/source-file";
import { lineage } from "../text/statements";
import type { Racer } from "./racers";

const EFFECT = /\+\+|--|[^=!<>]=[^=]|\w\s*\(/;

/** Undefined where the access does not show the object or the index. */
export function spellRelation(racer: Racer, term: Term): string | undefined {
  switch (term.kind) {
    case "global":
      return nameOf(term.owner);
    case "load": {
      const pointer = spellRelation(racer, term.base);
      return pointer === undefined || pointer.startsWith("*") ? undefined : `*${pointer}`;
    }
    case "element": {
      const array = spellRelation(racer, term.base)?.replace(/^\*/, "");
      const index = spellIndex(racer, term.index);
      return array && index && `${array}[${index}]`;
    }
    case "field": {
      if (term.base.kind === "hidden") return spellSibling(racer, term.field);
      const holder = spellRelation(racer, term.base);
      const { name } = term.field;
      return holder && (holder.startsWith("*") ? `${holder.slice(1)}->${name}` : `${holder}.${name}`);
    }
    default:
      return undefined;
  }
}

/** Only text that can be evaluated twice more without harm. */
function textOf({ source }: Racer, span: Span): string | undefined {
  const text = source.file.slice(source.extentOf(span));
  return source.isFromMacro(span.first) || source.isFromMacro(span.last) || EFFECT.test(text) ? undefined : text;
}

function spellIndex(racer: Racer, index: Term): string | undefined {
  if (index.kind === "constant") return String(index.value);
  const text = (index.kind === "hidden" && textOf(racer, racer.site.point)) || "";
  return text.split("[").length === 2 ? /\[(.*)\]/.exec(text)?.[1] : undefined;
}

/** Another member of the record that the access goes through. */
export function spellSibling(racer: Racer, field: Pick<Field, "record" | "name">): string | undefined {
  const { first, last } = racer.site.point;
  for (const { place } of placesIn(racer.source.cfg.blocks)) {
    if (place.kind !== "field" || place.field.record !== field.record || place.first < first || place.last > last)
      continue;
    const text = textOf(racer, place);
    const { name } = place.field;
    return text?.endsWith(name) && wordsOf(text).at(-1) === name ? text.slice(0, -name.length) + field.name : undefined;
  }
  return undefined;
}

/** Spells a term that has `member` in it, for the object at `pointer`. */
export function spellFrom(pointer: string, member: Term, term: Term): string | undefined {
  if (term.kind !== "field" && term.kind !== "load") return undefined;
  const inner = term === member ? `*${pointer}` : spellFrom(pointer, member, term.base);
  if (inner === undefined) return undefined;
  if (term.kind === "load") return inner.startsWith("*") ? undefined : `*${inner}`;
  return inner.startsWith("*") ? `${inner.slice(1)}->${term.field.name}` : `${inner}.${term.field.name}`;
}

function targetOf(type: Type): string | undefined {
  return type.kind === "pointer" && type.target.kind === "record" ? type.target.name : undefined;
}

/** The function's one variable that points to such a record, else the one such member of what the access starts from. */
export function onlyPointerTo({ sources }: Task, { source, site }: Racer, record: string): string | undefined {
  const { file, cfg } = source;
  const access = source.extentOf(site.point);
  const earlier = lineage(source.statementAt(site.point))
    .flatMap(({ parent }) => (parent?.kind === "block" ? parent.children : []))
    .filter(({ kind, end }) => kind === "simple" && end <= access.start)
    .flatMap((statement) => file.tokensIn(statement));
  const isAssigned = (name: string): boolean =>
    earlier.some(
      ({ text }, at) => text === name && earlier[at + 1].text === "=" && !/^(NULL|0)$/.test(earlier[at + 2].text),
    );
  const pointers = cfg.locals.filter(({ name, type }) => name !== "" && targetOf(type) === record);
  if (pointers.length > 0) {
    const [only] = pointers;
    const isSet = cfg.locals.indexOf(only) < cfg.parameterCount || isAssigned(only.name);
    return pointers.length === 1 && isSet ? only.name : undefined;
  }
  const root = cfg.locals.find(({ name }) => name === file.namesIn(access)[0]);
  const fields = sources.program.records.get((root && targetOf(root.type)) ?? "")?.fields ?? [];
  const members = fields.filter(({ type }) => targetOf(type) === record);
  return members.length === 1 && !source.isFromMacro(site.point.first)
    ? `${root!.name}->${members[0].name}`
    : undefined;
}
