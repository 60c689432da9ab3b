/** Words for the things in a run: memory, values and threads. */
import type { Cfg, Expression, Place } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { syncKindOf } from "../../model/lock-types";
import { offsetOf } from "../interpreter/blocks";
import { isAggregate } from "../interpreter/encoding";
import type { Machine } from "../interpreter/machine";
import type { Held, Site, Spot, Thread } from "../interpreter/state";
import { isScalar, type Value } from "../interpreter/values";
import { withoutConversions } from "../interpreter/walk";

const ELIDED = "...";

function expressionText(cfg: Cfg, written: Expression): string {
  const expression = withoutConversions(written);
  switch (expression.kind) {
    case "integer":
      return String(expression.value);
    case "load":
    case "address":
      return placeText(cfg, expression.place);
    case "binary":
      return `${expressionText(cfg, expression.left)} ${expression.operator} ${expressionText(cfg, expression.right)}`;
    default:
      return ELIDED;
  }
}

/** What a pointer points to, as C. */
function targetText(cfg: Cfg, written: Expression): string {
  const pointer = withoutConversions(written);
  if (pointer.kind === "address") return placeText(cfg, pointer.place);
  if (pointer.kind !== "offset") return `*${expressionText(cfg, pointer)}`;
  return `${expressionText(cfg, pointer.pointer)}[${expressionText(cfg, pointer.index)}]`;
}

function placeText(cfg: Cfg, place: Place): string {
  switch (place.kind) {
    case "local":
      return cfg.locals[place.index].name || `(${ELIDED})`;
    case "global":
      return nameOf(place.symbol);
    case "string":
      return "a string";
    case "deref":
      return targetText(cfg, place.pointer);
    case "element":
      return `${placeText(cfg, place.base)}[${expressionText(cfg, place.index)}]`;
    case "field": {
      const base = placeText(cfg, place.base);
      if (!place.field.name) return base;
      return base.startsWith("*") ? `${base.slice(1)}->${place.field.name}` : `${base}.${place.field.name}`;
    }
  }
}

/** The members and indices that lead to an offset, down to a scalar, a lock, or the first part of this size. */
function pathWithin(program: Program, type: Type, offset: number, size?: number): string {
  if (syncKindOf(type) || (offset === 0 && size !== undefined && size >= type.size && type.size > 0)) return "";
  if (type.kind === "array" && type.element.size > 0) {
    const { element } = type;
    return `[${Math.floor(offset / element.size)}]${pathWithin(program, element, offset % element.size, size)}`;
  }
  const fields = type.kind === "record" ? program.records.get(type.name)?.fields : undefined;
  const field = fields?.find((one) => one.offset <= offset && offset < one.offset + one.type.size);
  if (!field) return "";
  return (field.name && `.${field.name}`) + pathWithin(program, field.type, offset - field.offset, size);
}

export class Names {
  constructor(private readonly machine: Machine) {}

  /** The routine's name, numbered if several threads run it. */
  thread(thread: Thread): string {
    const namesakes = this.machine.threads.filter((other) => other.routine === thread.routine);
    return namesakes.length > 1 ? `${thread.routine} ${namesakes.indexOf(thread) + 1}` : thread.routine;
  }

  /** By its variable if it has one, else as the site spells it. `argument` is the position in a call. */
  memory(
    { address, block }: Spot,
    site?: Site,
    { size, argument = 0 }: { size?: number; argument?: number } = {},
  ): string {
    const isBitField = site?.place?.kind === "field" && site.place.field.bits;
    if (site?.place && !isAggregate(site.place.type)) size = undefined;
    if (block?.name && !isBitField) {
      return (
        block.name + (block.type ? pathWithin(this.machine.image.program, block.type, offsetOf(address), size) : "")
      );
    }
    if (site?.place) return placeText(site.cfg, site.place);
    const pointer = site?.call?.arguments[argument];
    return pointer ? targetText(site.cfg, pointer) : "allocated memory";
  }

  /** `site` is a call that takes or releases it, which may name a condition first. */
  lock(lock: Spot, site: Site): string {
    const callee = site.call?.callee;
    const operation =
      callee?.kind === "function" ? this.machine.image.calleeOf(callee.symbol).row?.operation : undefined;
    return this.memory(lock, site, { argument: operation && "lock" in operation ? operation.lock : 0 });
  }

  held(lock: Held): string {
    return this.lock(lock, lock.taken.site);
  }

  value(value: Value | undefined, type: Type | undefined): string | undefined {
    if (value === undefined || !isScalar(value)) return undefined;
    if (type?.kind !== "pointer") return String(value);
    if (value === 0) return "NULL";
    const spot = this.machine.memory.spot(Number(value));
    if (spot.block?.storage === "heap") return "a heap address";
    if (spot.block?.name && spot.block.storage !== "stack") return `&${this.memory(spot, undefined, type.target)}`;
    return Number(value) < 2 ** 32 ? String(value) : "an address";
  }
}
