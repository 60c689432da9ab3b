/** Reads what top-level declarations declare, each once per project for each meaning that its names have. */
import { Context, type Doubt, type Entity, type Resolved, type Surroundings } from "./lower/context";
import { type DeclaredObject, readHead } from "./lower/definitions";
import { type Dependencies, Recent, dependenciesOf, fingerprintOf, stillHold } from "./memo";
import { TokenList, Unreadable } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { RecordLayout } from "./types";

export interface Head {
  dependencies: Dependencies;
  /** Its types, tags and constants. */
  entities: Map<string, Resolved>;
  objects: (DeclaredObject & { fingerprint: string })[];
  layouts: RecordLayout[];
  doubts: Doubt[];
  /** Why the rest of it could not be read. */
  fault?: Unreadable;
}

const MAX_HEADS = 100_000;
const MAX_VARIANTS = 8;

export class Heads {
  private readonly known = new Recent<Head[]>(MAX_HEADS);

  read(declaration: TopLevel, file: Surroundings, pack: number): Head {
    const key = `${declaration.headHash} ${pack} ${file.sizesKey}`;
    const variants = this.known.get(key) ?? [];
    let head = variants.find(({ dependencies }) => stillHold(dependencies, file));
    if (!head) {
      head = readAfresh(declaration, file, pack, key);
      this.known.set(key, [head, ...variants.slice(0, MAX_VARIANTS - 1)]);
    }
    return head;
  }
}

function readAfresh(declaration: TopLevel, file: Surroundings, pack: number, key: string): Head {
  const context = new Context(new TokenList(declaration.headTexts()), file, pack);
  const declared: DeclaredObject[] = [];
  let fault: Unreadable | undefined;
  try {
    readHead(context, declaration.body !== undefined, declared);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    fault = error;
  }

  const dependencies = dependenciesOf(context);
  const layouts = [...context.layouts.values()].map(({ layout }) => layout);
  const whole = fingerprintOf(key, dependencies);
  const entities = new Map<string, Resolved>();
  for (const [name, entity] of context.definitions()) {
    entities.set(name, { entity, fingerprint: constantFingerprint(entity) ?? whole });
  }
  const objects = declared.map((object) => {
    if (declaration.body === undefined && !declaration.initializes) return { ...object, fingerprint: whole };
    // The users of a variable do not depend on its initialiser, nor a function's callers on its parameters' names.
    const { type, storage, attributes } = object;
    return {
      ...object,
      fingerprint: fingerprintOf(JSON.stringify([type, storage, attributes, layouts]), dependencies),
    };
  });
  return { dependencies, entities, objects, layouts, doubts: context.doubts, fault };
}

/** An enumerator does not change when another is added after it. */
function constantFingerprint(entity: Entity): string | undefined {
  if (entity.kind !== "constant" || entity.value.kind !== "integer") return undefined;
  const { value, type } = entity.value;
  return type.kind === "integer" && !type.aliases ? `${value}:${type.name}` : undefined;
}
