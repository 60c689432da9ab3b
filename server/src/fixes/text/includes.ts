/** Adds the `#include` that new code needs, among the others and in their order. */
import { normalize } from "node:path";
import { isLibraryType } from "../../model/spellings";
import { refuse } from "../refusal";
import { lineAbove } from "./declarations";
import type { Patch } from "./patch";
import type { Directive, SourceFile } from "./source-file";
import type { Sources } from "./sources";

const STANDARD = /^(pthread|threads|std\w+)\.h$/;

/** Includes a system header before `user`, unless the file has it already. */
export function include(patch: Patch, sources: Sources, file: SourceFile, header: string, user: number): void {
  const includes = file.directives.filter(
    ({ name, start }) => name === "include" && start < user && file.isCompiledWith(start, user),
  );
  if (bringIn(sources, file, includes, header)) return;
  if (definesLibraryTypes(file))
    refuse(`<${header}> would clash with the file's own definitions of the library's types`);

  const line = `#include <${header}>`;
  // A platform's headers may need the project's own, and the platform's main one, before them.
  if (includes.length > 0 && !STANDARD.test(header))
    return patch.insertLines(file, file.nextLine(lastOfKin(includes, header).end), [line]);
  if (includes.length > 0) return patch.insertLines(file, placeAmong(file, includes, header), [line]);
  const firstToken = file.tokens.find(({ start }) => file.isCompiledWith(start, user))!;
  patch.insertLines(file, lineAbove(file, firstToken.start), [line, ""]);
}

/** Whether one of the directives names the header, or names a header of the project that always includes it. */
function bringIn(sources: Sources, file: SourceFile, includes: Directive[], header: string): boolean {
  const namesHeader = ({ text }: Directive): boolean => text.includes(`<${header}>`) || text.includes(`"${header}"`);
  const endings = includes.map(({ text }) => normalize(`/${/"(.*)"/.exec(text)?.[1]}`));
  const isNamed = (path: string): boolean => endings.some((ending) => path.endsWith(ending));
  // The one condition that may enclose the directive is the header's guard.
  const provides = (other: SourceFile): boolean =>
    other.directives.some((each) => namesHeader(each) && other.conditionsAt(each.start).length <= 1);
  if (includes.some(namesHeader)) return true;
  const ownHeaders = sources.companionsOf(file.path).filter((path) => sources.surroundings.isOwn(path));
  return ownHeaders.filter(isNamed).some((path) => provides(sources.file(path)));
}

/** The last that names the header's folder, else the last of all. */
function lastOfKin(includes: Directive[], header: string): Directive {
  const folder = header.slice(0, header.indexOf("/") + 1);
  return includes.findLast(({ text }) => text.includes(folder)) ?? includes.at(-1)!;
}

/** In alphabetical order if the system headers are, else after the last of them. */
function placeAmong(file: SourceFile, includes: Directive[], header: string): number {
  const system = includes.filter(({ text }) => text.includes("<"));
  const later = system.find(({ text }) => text.slice(text.indexOf("<") + 1) > header);
  const isSorted = system.length > 1 && system.every(({ text }, index) => index === 0 || system[index - 1].text < text);
  if (isSorted && later) return file.lineStart(later.start);
  return file.nextLine((system.at(-1) ?? includes.at(-1)!).end);
}

/** As a file does that has been through the preprocessor. */
function definesLibraryTypes({ tokens }: SourceFile): boolean {
  return tokens.some(({ text }, index) => isLibraryType(text) && tokens[index + 1]?.text === ";");
}
