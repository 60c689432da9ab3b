/** Gathers the `locksight:` comments and thread-safety attributes of the files that were read, and adds what they declare to the model. */
import { isDeepStrictEqual } from "node:util";
import type { Note } from "../../frontend/tokens";
import type { DeclaredModel } from "../../model/operations";
import type { Texts } from "../texts";
import { attributesOf, type Spellings, spellingsIn } from "./attributes";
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
  if (!("lock" in annotation) || guardsOf(annotation).length + requirementsOf(annotation).length > 0) return [];
  const place = annotation.kind === "requires" ? "a function" : "a global variable or a struct's member";
  const message = `this comment has no effect: ${annotation.kind} must stand on the declaration of ${place}`;
  return [{ message, range: annotation.range }];
}

interface FileFacts extends Annotations {
  text: string;
  spellings: Spellings;
  /** They depend on the macros of the whole project. */
  attributes?: { spellings: Spellings; found: Annotation[] };
}

export class DeclarationReader {
  private readonly known = new Map<string, FileFacts>();
  private spellings: Spellings = new Map();
  private declared?: DeclaredModel;

  constructor(private readonly texts: Texts) {}

  /** `files` are sorted. `configured` is what `locksight.json` declares. */
  read(files: string[], configured: DeclaredModel): Declarations {
    const facts = files.map((file) => this.factsOf(file));
    const spellings = new Map(facts.flatMap((each) => [...each.spellings]));
    if (!isDeepStrictEqual(spellings, this.spellings)) this.spellings = spellings;

    const comments = facts.flatMap((each) => each.annotations);
    const annotations = [...comments, ...files.flatMap((file) => this.attributesOf(file))];
    const declared = {
      ...configured,
      guards: annotations.flatMap(guardsOf),
      requires: annotations.flatMap(requirementsOf),
      unchecked: annotations.flatMap(({ kind, declares }) => (kind === "unchecked" ? declares[0].name : [])),
    };
    if (!isDeepStrictEqual(declared, this.declared)) this.declared = declared;
    const notes = [...facts.flatMap((each) => each.notes), ...comments.flatMap(misplaced)];
    return { annotations, notes, declared: this.declared! };
  }

  private factsOf(file: string): FileFacts {
    const text = this.texts.textOf(file) ?? "";
    if (this.known.get(file)?.text !== text) {
      this.known.set(file, { text, spellings: spellingsIn(text), ...annotationsOf(file, text) });
    }
    return this.known.get(file)!;
  }

  private attributesOf(file: string): Annotation[] {
    const [facts, { spellings }] = [this.known.get(file)!, this];
    if (facts.attributes?.spellings !== spellings) {
      facts.attributes = { spellings, found: attributesOf(file, facts.text, spellings) };
    }
    return facts.attributes.found;
  }
}
