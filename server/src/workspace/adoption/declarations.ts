/** Gathers the `locksight:` comments and thread-safety attributes of the files that were read into the model. */
import { isDeepStrictEqual } from "node:util";
import { uniqueBy } from "../../../../shared/src/collections";
import type { Note } from "../../frontend/tokens";
import type { DeclaredModel } from "../../model/operations";
import type { Texts } from "../texts";
import { attributesOf, type Claims, guardsOn } from "./attributes";
import { type Annotation, type Annotations, annotationsOf } from "./comments";
import { STAND_IN_ROWS } from "./lock-functions";
import { ANY_ATTRIBUTE, type Definition, definitionsIn, type Spellings, spellingsOf } from "./spellings";

export interface Declarations extends Annotations {
  /** The same object while its contents stay the same, since checkers cache by that. */
  declared: DeclaredModel;
}

interface FileFacts extends Annotations {
  text: string;
  namesAttribute: boolean;
  /** These two are filled in only if the project uses attributes. */
  definitions?: Definition[];
  attributes?: { spellings: Spellings; claims: Claims[] };
}

export class DeclarationReader {
  private readonly known = new Map<string, FileFacts>();
  private macros?: { definitions: Definition[][]; spellings: Spellings };
  private declared?: DeclaredModel;

  constructor(private readonly texts: Texts) {}

  /** `files` are sorted. `configured` is what `locksight.json` declares. */
  read(files: string[], configured: DeclaredModel): Declarations {
    const facts = files.map((file) => this.factsOf(file));
    const annotations = facts.flatMap((each) => each.annotations);
    const declared = modelOf(configured, [...annotations.map(claimsOf), ...this.attributesIn(facts)]);
    if (!this.declared || !isDeepStrictEqual(declared, this.declared)) this.declared = declared;
    const notes = [...facts.flatMap((each) => each.notes), ...annotations.flatMap(misplaced)];
    return { annotations, notes, declared: this.declared };
  }

  private factsOf(file: string): FileFacts {
    const text = this.texts.textOf(file) ?? "";
    if (this.known.get(file)?.text !== text) {
      this.known.set(file, { text, namesAttribute: ANY_ATTRIBUTE.test(text), ...annotationsOf(file, text) });
    }
    return this.known.get(file)!;
  }

  private attributesIn(facts: FileFacts[]): Claims[] {
    if (!facts.some((each) => each.namesAttribute)) return [];
    const spellings = this.spellingsIn(facts);
    return facts.flatMap((each) => {
      if (each.attributes?.spellings !== spellings) {
        each.attributes = { spellings, claims: attributesOf(each.text, spellings) };
      }
      return each.attributes.claims;
    });
  }

  /** The same object while its contents stay the same. */
  private spellingsIn(facts: FileFacts[]): Spellings {
    const definitions = facts.map((each) => (each.definitions ??= definitionsIn(each.text)));
    const before = this.macros;
    if (before && isDeepStrictEqual(definitions, before.definitions)) return before.spellings;
    const found = spellingsOf(definitions.flat());
    const spellings = before && isDeepStrictEqual(found, before.spellings) ? before.spellings : found;
    this.macros = { definitions, spellings };
    return spellings;
  }
}

function claimsOf(comment: Annotation): Claims {
  if (comment.kind === "ignore") return {};
  const { lock, declares } = comment;
  if (comment.kind === "guarded-by") return { guards: declares.flatMap((declared) => guardsOn(declared, lock)) };
  const functions = declares.filter(({ kind }) => kind === "function");
  return { requires: functions.map(({ name }) => ({ function: name, lock })) };
}

function misplaced(comment: Annotation): Note[] {
  const { guards, requires } = claimsOf(comment);
  if (comment.kind === "ignore" || guards?.length || requires?.length) return [];
  const place = comment.kind === "requires" ? "a function" : "a global variable or a struct's member";
  const message = `this comment has no effect: ${comment.kind} must stand on the declaration of ${place}`;
  return [{ message, range: comment.range }];
}

function modelOf(configured: DeclaredModel, claims: Claims[]): DeclaredModel {
  // A prototype and its definition may both have the attribute.
  const lockFunctions = uniqueBy(
    claims.flatMap((each) => each.lockFunctions ?? []),
    (each) => JSON.stringify(each),
  );
  return {
    ...configured,
    functions: { ...configured.functions, ...(lockFunctions.length > 0 && STAND_IN_ROWS) },
    guards: claims.flatMap((each) => each.guards ?? []),
    requires: claims.flatMap((each) => each.requires ?? []),
    unchecked: claims.flatMap((each) => each.unchecked ?? []),
    lockFunctions,
  };
}
