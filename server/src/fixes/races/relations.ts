/**
 * Spells the lock of an access from the text of that access. A relation is the way from some data to its lock, with a
 * hole for the object or the index: `hole->lock` turns `c->thread->hits` into `c->thread->lock`.
 */
import type { Term } from "../../analysis";
import type { Span } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import type { Field } from "../../frontend/types";
import { placesIn } from "../cfg-nodes";
import { wordsOf } from "../text/source-file";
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
function spellSibling(racer: Racer, field: Field): string | undefined {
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
