import type { Type } from "../frontend/types";

/** Equal for equal types in every unit, although some see a pointer's target as incomplete. */
export function describeType(type: Type, isTarget = false): string {
  const name = type.kind === "record" ? type.name : type.kind;
  const traits = [type.constant, type.volatile, type.atomic].map((trait) => (trait ? 1 : 0)).join("");
  const own = `${name} ${isTarget && type.kind === "record" ? "" : type.size} ${traits} ${type.aliases?.join() ?? ""}`;
  if (type.kind === "array") return `${own}[${describeType(type.element, isTarget)}]`;
  return type.kind === "pointer" ? `${own}*${describeType(type.target, true)}` : own;
}
