/** A place of a CFG as the source spells it, with the function's own variables. */
import type { Cfg, Expression, Place } from "../frontend/cfg";
import { nameOf } from "../frontend/program";

/** Undefined where the way to it leads through a temporary, such as a call's result, or through a macro's own local. */
export function spellPlace(cfg: Cfg, place: Place): string | undefined {
  switch (place.kind) {
    case "local": {
      const { name } = cfg.locals[place.index];
      return name === "" || name.startsWith("__") ? undefined : name;
    }
    case "global":
      return nameOf(place.symbol);
    case "field":
      return spellMember(cfg, place.base, place.field.name);
    case "element":
      return subscript(cfg, asOperand(spellPlace(cfg, place.base)), place.index);
    case "deref":
      return spellTarget(cfg, place.pointer);
    default:
      return undefined;
  }
}

/** What a pointer points to. */
export function spellTarget(cfg: Cfg, written: Expression): string | undefined {
  const pointer = withoutCasts(written);
  if (pointer.kind === "address") return spellPlace(cfg, pointer.place);
  if (pointer.kind === "offset") return subscript(cfg, spellPointer(cfg, pointer.pointer), pointer.index);
  const name = pointer.kind === "load" ? spellPlace(cfg, pointer.place) : undefined;
  return name && `*${name}`;
}

function withoutCasts(expression: Expression): Expression {
  return expression.kind === "convert" ? withoutCasts(expression.operand) : expression;
}

function asOperand(text: string | undefined): string | undefined {
  return text?.startsWith("*") ? `(${text})` : text;
}

function spellPointer(cfg: Cfg, written: Expression): string | undefined {
  const pointer = withoutCasts(written);
  const isNamed = pointer.kind === "load" || (pointer.kind === "address" && pointer.place.type.kind === "array");
  return isNamed ? asOperand(spellPlace(cfg, pointer.place)) : undefined;
}

/** A member with no name is passed over, as it is in the source. */
function spellMember(cfg: Cfg, record: Place, name: string): string | undefined {
  if (record.kind === "field" && record.field.name === "") return spellMember(cfg, record.base, name);
  const pointer = record.kind === "deref" ? spellPointer(cfg, record.pointer) : undefined;
  const holder = pointer ?? asOperand(spellPlace(cfg, record));
  return holder && name ? `${holder}${pointer ? "->" : "."}${name}` : undefined;
}

function subscript(cfg: Cfg, array: string | undefined, written: Expression): string | undefined {
  const index = withoutCasts(written);
  const name = index.kind === "load" ? spellPlace(cfg, index.place) : undefined;
  return array && `${array}[${index.kind === "integer" ? index.value : (name ?? "…")}]`;
}
