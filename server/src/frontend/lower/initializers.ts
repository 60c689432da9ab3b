/**
 * Initialisers, with designators and left-out braces. A cursor walks the object's members in order, as a stack of the
 * aggregates that it has entered, and each item is assigned to the member under it.
 */
import type { Expression, Place, Span } from "../cfg";
import { stringLiteral } from "../syntax/literals";
import { Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { isName, isString } from "../syntax/words";
import type { Field, Type } from "../types";
import { LONG, arrayOf, isScalar, isUnknown, isVector, pointerTo, vectorOf } from "../typing/basic";
import { stringPlace } from "./atoms";
import type { Context } from "./context";
import { constantOf, valueOf } from "./expressions";
import { address, integer, load } from "./fold";
import { assignable } from "./operators";
import { behind, elementOf, fieldOf, pathTo } from "./places";
import { tableOf } from "./tables";

const MAX_RANGE = 1 << 16;
const MAX_SEPARATE_CHARACTERS = 256;

export function initialize(context: Context, target: Place, initializer: Span): void {
  const isAggregate = context.tokens.at(initializer.first) === "{" || target.type.kind === "array";
  if (isAggregate && !context.inStaticInitializer) {
    context.builder.emit({ kind: "clear", first: target.first, last: initializer.last, target });
  }
  new Filler(context, false).whole(target, initializer);
}

/** For an initialiser that has been lowered already. */
export function initializeWith(context: Context, target: Place, value: Expression, span: Span): void {
  const converted = assignable(context, value, target.type, span);
  const first = Math.min(target.first, span.first);
  context.builder.emit({ kind: "assign", first, last: span.last, target, value: converted, initializes: true });
}

/** Gives an array without a length the one that its initialiser implies. */
export function sizedBy(context: Context, type: Type, initializer: Span | undefined): Type {
  if (!initializer || type.kind !== "array" || type.length !== undefined || type.sizeIn !== undefined) return type;
  const target: Place = { kind: "local", first: initializer.first, last: initializer.first, type, index: 0 };
  return { ...type, ...arrayOf(type.element, new Filler(context, true).whole(target, initializer)) };
}

/** An aggregate that the cursor has entered. */
interface Level {
  place: Place;
  /** Undefined for an array. */
  fields: Field[] | undefined;
  union: boolean;
  count: number;
  index: number;
  /** With `[low ... high]`, `index` is high. */
  low?: number;
}

class Filler {
  constructor(
    private readonly context: Context,
    /** Then nothing is lowered, and no variable's name is looked up. */
    private readonly onlyCounts: boolean,
  ) {}

  /** Fills a place from one initialiser. For an array, gives the length that was filled. */
  whole(target: Place, span: Span): number {
    const { context } = this;
    const { tokens } = context;
    const { type } = target;
    if (this.isStringFor(type, span)) return this.characters(target, span);
    if (tokens.at(span.first) !== "{") {
      if (type.kind === "array") throw new Unreadable("an array's initialiser needs braces", span);
      if (!this.onlyCounts) initializeWith(context, target, this.value(span), span);
      return 0;
    }
    const inside = tokens.inside(span.first, "{");
    if (inside.last + 1 !== span.last) throw tokens.expected("',' or ';'", inside.last + 2);
    const table = type.kind === "array" ? tableOf(type, tokens.texts, inside) : undefined;
    if (table) {
      if (!this.onlyCounts) copyWhole(context, target, table.data, table.size);
      return table.length;
    }
    const items = tokens.split(inside).filter((item) => !isEmpty(item));
    if (type.kind === "record" && !isVector(type) && !context.layoutOf(type)) {
      context.doubtUndefined(type, span);
      return 0;
    }
    if (items.length === 0 || isUnknown(type) || isVector(type)) return 0;
    context.descend(span);
    const isSingle = isScalar(type) || this.isStringFor(type, items[0]);
    const length = isSingle ? this.whole(target, items[0]) : this.list(target, items);
    context.ascend();
    return length;
  }

  private list(target: Place, items: Span[]): number {
    const root = this.enter(target, items[0]);
    const levels = [root];
    let length = 0;
    for (const item of items) {
      const fill = (): void => {
        const value = spanOf(this.designate(levels, item), item.last);
        if (root.index >= root.count) return;
        length = Math.max(length, root.index + 1);
        this.item(levels, value, item);
        advance(levels);
      };
      // In a table of operations, one member that is unknown must not cost the others.
      const isDesignated = [".", "["].includes(this.context.tokens.at(item.first));
      if (isDesignated) this.context.tolerating("an initial value is left out", fill);
      else fill();
    }
    return length;
  }

  private item(levels: Level[], span: Span, item: Span): void {
    const { context } = this;
    const braced = context.tokens.at(span.first) === "{";
    let value: Expression | undefined;
    for (;;) {
      const place = current(innermost(levels), item);
      const { type } = place;
      if (braced || this.isStringFor(type, span)) {
        if (!this.onlyCounts) for (const target of spread(levels, item)) this.whole(target, span);
        return;
      }
      if (isScalar(type) || isVector(type)) break;
      if (type.kind === "record" && this.mayBeRecord(span)) {
        value ??= this.onlyCounts ? context.unevaluated(() => this.value(span)) : this.value(span);
        if (value.type.kind === "record" && value.type.name === type.name) break;
      }
      const inner = this.enter(place, item);
      if (inner.count === 0) return;
      levels.push(inner);
    }
    if (this.onlyCounts) return;
    value ??= this.value(span);
    for (const target of spread(levels, item)) initializeWith(context, target, value, span);
  }

  /** Outside functions, only a compound literal can give a whole record. */
  private mayBeRecord({ first, last }: Span): boolean {
    return (
      !this.onlyCounts || this.context.inFunction || this.context.tokens.texts.slice(first, last + 1).includes("{")
    );
  }

  private value(span: Span): Expression {
    return valueOf(this.context, this.context.parse(span));
  }

  private enter(place: Place, span: Span): Level {
    const { type } = place;
    if (type.kind === "array")
      return { place, fields: undefined, union: false, count: type.length ?? Infinity, index: 0 };
    if (type.kind !== "record") throw new Unreadable("this has no members to initialise", span);
    const layout = this.context.layoutOf(type);
    if (!layout) throw new Unreadable(`'${type.name}' is not defined`, span);
    return { place, fields: layout.fields, union: layout.union, count: layout.fields.length, index: 0 };
  }

  /** Moves the cursor as the item's designators say, and gives the first token of its value. */
  private designate(levels: Level[], item: Span): number {
    const { context } = this;
    const { tokens } = context;
    const isOldStyle = tokens.at(item.first + 1) === ":" && isName(tokens.at(item.first));
    let at = item.first;
    while (tokens.at(at) === "." || tokens.at(at) === "[" || (isOldStyle && at === item.first)) {
      if (at === item.first) levels.length = 1;
      else levels.push(this.enter(current(innermost(levels), item), item));
      if (tokens.at(at) === "[") {
        this.moveToIndex(innermost(levels), tokens.inside(at, "["));
        at = tokens.after(at);
      } else {
        this.moveToMember(levels, tokens.at(isOldStyle && at === item.first ? at : at + 1), item);
        at += 2;
      }
    }
    return at > item.first && tokens.at(at) === "=" ? at + 1 : at;
  }

  private moveToIndex(level: Level, span: Span): void {
    const bounds = this.context.tokens.split(span, "...").map((bound) => Number(constantOf(this.context, bound)));
    const [low, high = low] = bounds;
    if (level.fields || !(low >= 0 && low <= high && high < level.count)) {
      throw new Unreadable("this index is outside the array", span);
    }
    if (high - low > MAX_RANGE)
      throw new Unreadable(`a range of more than ${MAX_RANGE} elements is not supported`, span);
    level.index = high;
    level.low = low < high ? low : undefined;
  }

  private moveToMember(levels: Level[], name: string, item: Span): void {
    const { type } = innermost(levels).place;
    if (type.kind !== "record") throw new Unreadable(`an array has no member '${name}'`, item);
    pathTo(this.context, type, name, item).forEach((field, depth) => {
      if (depth > 0) levels.push(this.enter(current(innermost(levels), item), item));
      const level = innermost(levels);
      level.index = level.fields?.indexOf(field) ?? 0;
    });
  }

  private isStringFor(type: Type, { first, last }: Span): boolean {
    if (type.kind !== "array" || type.element.kind !== "integer") return false;
    const texts = this.context.tokens.at(first) === "{" ? [] : this.context.tokens.texts.slice(first, last + 1);
    return (
      texts.some(isString) &&
      texts.every((text) => isString(text) || text === "(" || text === ")" || this.isUndeclared(text))
    );
  }

  private isUndeclared(text: string): boolean {
    return isName(text) && !this.context.lookup(text);
  }

  private characters(target: Place, span: Span): number {
    const texts = this.context.tokens.texts.slice(span.first, span.last + 1);
    const { units } = stringLiteral(texts);
    if (this.onlyCounts || target.type.kind !== "array") return units.length;
    const { element, length } = target.type;
    const count = Math.min(units.length - 1, length ?? Infinity);
    if (count > MAX_SEPARATE_CHARACTERS) {
      copyWhole(this.context, target, stringPlace(texts, span), count * element.size);
      return units.length;
    }
    for (let index = 0; index < count; index++) {
      const place = elementOf(target, element, integer(index, LONG), span);
      initializeWith(this.context, place, integer(units[index], element), span);
    }
    return units.length;
  }
}

/** Arrays cannot be assigned, so both are seen as records without members. */
function copyWhole(context: Context, target: Place, source: Place, size: number): void {
  const type = vectorOf(size);
  const asRecord = (place: Place): Place => behind(address(place, pointerTo(type)), type, place);
  initializeWith(context, asRecord(target), load(asRecord(source)), source);
}

function innermost(levels: Level[]): Level {
  return levels[levels.length - 1];
}

function memberAt(base: Place, level: Level, index: number, span: Span): Place {
  if (level.fields) return fieldOf(base, level.fields[index], span);
  return elementOf(base, base.type.kind === "array" ? base.type.element : base.type, integer(index, LONG), span);
}

function current(level: Level, span: Span): Place {
  return memberAt(level.place, level, level.index, span);
}

/** The places under the cursor: more than one after a range designator. */
function spread(levels: Level[], span: Span): Place[] {
  if (levels.every(({ low }) => low === undefined)) return [current(innermost(levels), span)];
  let places = [levels[0].place];
  for (const level of levels) {
    const low = level.low ?? level.index;
    const length = level.index - low + 1;
    if (places.length * length > MAX_RANGE + 1) throw new Unreadable("these ranges cover too many elements", span);
    places = places.flatMap((base) => Array.from({ length }, (_, step) => memberAt(base, level, low + step, span)));
  }
  return places;
}

function advance(levels: Level[]): void {
  for (const level of levels) level.low = undefined;
  for (;;) {
    const level = innermost(levels);
    level.index = level.union ? level.count : level.index + 1;
    if (level.index < level.count || levels.length === 1) return;
    levels.pop();
  }
}
