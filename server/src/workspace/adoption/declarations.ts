/** Gathers the `locksight:` comments of the files that were read, and adds what they declare to the model. */
import { isDeepStrictEqual } from "node:util";
import type { Note } from "../../frontend/tokens";
import type { DeclaredModel } from "../../model/operations";
import type { Texts } from "../texts";
import { type Annotation, type Annotations, annotationsOf } from "./comments";

export interface Declarations extends Annotations {
  /** The same object while its contents stay the same, since checkers cache by that. */
  declared: DeclaredModel;
}

function guardsOf(annotation: Annotation): NonNullable<DeclaredModel["guards"]> {
  if (annotation.kind !== "guarded-by") return [];
  const { lock } = annotation;
  return annotation.declares.flatMap<NonNullable<DeclaredModel["guards"]>[number]>((declared) => {
    if (declared.kind === "variable") return [{ variable: declared.name, lock }];
    if (declared.kind === "function") return [];
    return [{ record: declared.records[0], field: declared.name, lock }];
  });
}

function requirementsOf(annotation: Annotation): NonNullable<DeclaredModel["requires"]> {
  if (annotation.kind !== "requires") return [];
  const functions = annotation.declares.filter(({ kind }) => kind === "function");
  return functions.map(({ name }) => ({ function: name, lock: annotation.lock }));
}

function misplaced(annotation: Annotation): Note[] {
  if (annotation.kind === "ignore" || guardsOf(annotation).length + requirementsOf(annotation).length > 0) return [];
  const place = annotation.kind === "requires" ? "a function" : "a global variable or a struct's member";
  const message = `this comment has no effect: ${annotation.kind} must stand on the declaration of ${place}`;
  return [{ message, range: annotation.range }];
}

export class DeclarationReader {
  private known = new Map<string, Annotations & { text: string }>();
  private declared?: DeclaredModel;

  constructor(private readonly texts: Texts) {}

  /** `files` are sorted. `configured` is what `locksight.json` declares. */
  read(files: string[], configured: DeclaredModel): Declarations {
    const annotations: Annotation[] = [];
    const notes: Note[] = [];
    for (const file of files) {
      const text = this.texts.textOf(file) ?? "";
      if (this.known.get(file)?.text !== text) this.known.set(file, { text, ...annotationsOf(file, text) });
      annotations.push(...this.known.get(file)!.annotations);
      notes.push(...this.known.get(file)!.notes);
    }
    const [guards, requires] = [annotations.flatMap(guardsOf), annotations.flatMap(requirementsOf)];
    const declared = { ...configured, guards, requires };
    if (!isDeepStrictEqual(declared, this.declared)) this.declared = declared;
    return { annotations, notes: [...notes, ...annotations.flatMap(misplaced)], declared: this.declared! };
  }
}
