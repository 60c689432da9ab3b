/** The variable or member that is to become atomic, with everything that names it. */
import { obtain, unique } from "../../../../shared/src/collections";
import { type AccessEvent, lastField } from "../../analysis";
import type { Place, SymbolId } from "../../frontend/cfg";
import type { Field, Type } from "../../frontend/types";
import { placesIn } from "../cfg-nodes";
import type { Task } from "../fix";
import { type Racer, variableOf } from "../races/racers";
import { Irrelevant } from "../refusal";
import { type Declaration, declarationsOf } from "../text/declarations";
import { declarationOfMember } from "../text/members";
import type { Sources } from "../text/sources";

export interface Subject {
  name: string;
  type: Type;
  /** Unset for a variable. */
  field?: Field;
  /** Equal to `keyOf` for the places that name it. */
  key: string;
  declarations(): Declaration[];
}

function keyOfField({ record, name }: Field): string {
  return `${record}.${name}`;
}

function keyOf(place: Place): string | undefined {
  if (place.kind === "global") return place.symbol;
  return place.kind === "field" ? keyOfField(place.field) : undefined;
}

function keyOfAccess({ address }: AccessEvent): string | undefined {
  if (address.kind === "global") return address.owner;
  return address.kind === "field" ? keyOfField(address.field) : undefined;
}

export function subjectOf(task: Task, racers: Racer[]): Subject {
  const { sources } = task;
  const events = racers.flatMap((racer) => racer.events);
  const [key, ...others] = unique(events.map(keyOfAccess));
  if (key === undefined || others.length > 0 || events.some(({ type }) => !type))
    throw new Irrelevant("it is not one variable or member");
  const field = lastField(events[0].address);
  if (field) {
    if (field.bits || sources.program.records.get(field.record)?.union) throw new Irrelevant("it shares its bytes");
    return {
      name: field.name,
      type: field.type,
      field,
      key,
      declarations: () => [declarationOfMember(sources, field)],
    };
  }
  const definition = variableOf(task, racers);
  if (!definition) throw new Irrelevant("it is not one variable or member");
  const { name, type } = definition.variable;
  return { name, type, key, declarations: () => declarationsOf(sources, definition) };
}

const lent = new WeakMap<Sources, Set<string | undefined>>();

/** Whether its address is taken anywhere. */
export function isLent(sources: Sources, { key }: Subject): boolean {
  const { functions, variables } = sources.program;
  const find = (): Set<string | undefined> => {
    const code = [
      ...[...functions.values()].map(({ cfg }) => cfg.blocks),
      ...[...variables.values()].map(({ variable }) => variable.initializer),
    ];
    return new Set(code.flatMap(placesIn).flatMap((named) => (named.lent ? [keyOf(named.place)] : [])));
  };
  return obtain(lent, sources, find).has(key);
}

/** All of them, whether they race or not. */
export function accessesTo({ analysis }: Task, { key }: Subject): { owner: SymbolId; event: AccessEvent }[] {
  return [...analysis.summaries.bodies].flatMap(([owner, { events }]) =>
    events.flatMap((event) => (event.kind === "access" && keyOfAccess(event) === key ? [{ owner, event }] : [])),
  );
}
