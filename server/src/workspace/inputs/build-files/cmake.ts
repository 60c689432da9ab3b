/** Reads `CMakeLists.txt`. */
import { closerOf, withoutComments } from "./brackets";
import { Likelihood } from "./likelihood";
import type { Script } from "./script";

const MARKS = { openers: "(", closers: ")", quotes: '"' };
const OPERATORS: Record<string, string> = {
  AND: "&&",
  OR: "||",
  NOT: "!",
  STREQUAL: "==",
  MATCHES: "==",
  EQUAL: "==",
  DEFINED: "",
};
/** These name files without compiling them. */
const NO_BUILDING = /^(?:message|install|set_source_files_properties|set_property|source_group|try_\w+|check_\w+)$/;

export function readCMake(source: string, script: Script): void {
  const text = withoutComments(source);
  const command = /^[ \t]*(\w+)[ \t]*\(/gm;
  for (let match = command.exec(text); match; match = command.exec(text)) {
    const close = closerOf(text, command.lastIndex - 1, MARKS);
    obey(match[1].toLowerCase(), text.slice(command.lastIndex, close), script);
    command.lastIndex = close;
  }
}

function obey(command: string, operands: string, script: Script): void {
  const words = (operands.match(/"[^"]*"|[^\s"]+/g) ?? []).map((word) => word.replace(/^"|"$/g, ""));
  const [first = "", second = ""] = words;
  noteProducts(command, words, script);
  switch (command) {
    case "if":
      return script.open(judge(operands, script));
    case "elseif":
      return script.alternative(judge(operands, script));
    case "else":
      return script.alternative();
    case "function":
    case "macro":
      return script.open(Likelihood.Maybe);
    case "endif":
    case "endfunction":
    case "endmacro":
      return script.close();
    case "option":
      return script.assign(first, words[2] ?? "OFF");
    case "add_subdirectory":
    case "aux_source_directory":
      return script.mention(`${first}/`);
    case "configure_file":
      return script.generate(second, first);
    case "add_definitions":
    case "add_compile_options":
      return script.defineOptionsIn(operands, "folder");
    case "add_compile_definitions":
      return script.defineOptionsIn(asOptions(words), "folder");
    case "target_compile_definitions":
      return script.defineOptionsIn(asOptions(words.slice(1)), "target");
  }
  if (NO_BUILDING.test(command) || first.startsWith("REMOVE_")) return;
  if (command === "set") script.assign(first, second);
  if (command === "set" || command === "list" || command === "string") {
    const [variable, ...values] = command === "set" ? words : words.slice(1);
    script.extend(variable, values.join(" "));
    script.defineOptionsIn(operands, variable === "CMAKE_C_FLAGS" ? "folder" : "target", variable);
  }
  if (command === "file" && first.startsWith("GLOB")) script.extend(second, words.slice(2).join(" "));
  const list = command === "list" || command === "file" ? second : first;
  script.mentionSourcesIn(first === "GLOB_RECURSE" ? operands.replaceAll("*.c", "**/*.c") : operands, list);
}

function noteProducts(command: string, words: string[], script: Script): void {
  const [first, second] = words;
  if (command === "add_library" && !/^(?:MODULE|OBJECT|INTERFACE|ALIAS|UNKNOWN)$/.test(second)) script.makeLibrary();
  if (command === "install" && (first === "FILES" || first === "DIRECTORY")) {
    script.install(words.slice(1, words.indexOf("DESTINATION")).join(" "), first === "DIRECTORY");
  }
  const property = words.findIndex((word) => word === "PUBLIC_HEADER" || word === "FILE_SET");
  if (property >= 0 && command !== "install") script.install(words.slice(property + 1).join(" "));
}

function judge(condition: string, script: Script): Likelihood {
  return script.judge(condition.replace(/"[^"]*"|\b[A-Z]+\b/g, (word) => OPERATORS[word] ?? word));
}

function asOptions(definitions: string[]): string {
  const names = definitions.filter((word) => !["PUBLIC", "PRIVATE", "INTERFACE"].includes(word));
  return names.map((name) => (name.startsWith("-D") ? name : `-D${name}`)).join(" ");
}
