/** Reads the makefiles of Automake and GNU make. */
import { splitOutside, withoutComments } from "./brackets";
import { Likelihood, bySystem } from "./likelihood";
import type { Script } from "./script";

const CONDITIONAL = /^(else\s+)?(if|ifn?eq|ifn?def)(?=[\s(])(.*)/;
const ASSIGNMENT = /^(?:override\s+|export\s+)?([\w.-]+)\s*[:+?]*=(.*)/;
const FLAGS_OF_ALL = /^(?:AM_)?C(?:PP)?FLAGS$|^DEFS$/;
const NO_BUILDING = /^(?:EXTRA_|\w*CLEAN)/;
const MAKES_LIBRARY =
  /^lib_(?:LT)?LIBRARIES\b|soname\b|\blib[\w$(){}+-]+\.(?:a|so)\s*:(?!=)|=\s*lib[\w$(){}+-]+\.(?:a|so)\b/i;
const INSTALLED_HEADERS = /^(?!.*(?:noinst|check)_).*_HEADERS$(?<=[a-z]_HEADERS)/;
const INSTALLS_HEADERS = /^[@-]*(?:install|cp|\$[({]INSTALL\w*[)}])\s.*inc/i;

export function readMake(source: string, script: Script): void {
  for (const line of withoutComments(source.replaceAll("\\\n", " ")).split("\n")) obey(line.trim(), script);
}

function obey(line: string, script: Script): void {
  const [, otherwise, keyword, condition] = CONDITIONAL.exec(line) ?? [];
  // A recipe's own `if` belongs to the shell.
  if (keyword !== undefined && (keyword !== "if" || /^\s+!?\s*\w+$/.test(condition))) {
    const likelihood = script.judge(respelled(keyword, condition.trim()));
    return otherwise ? script.alternative(likelihood) : script.open(likelihood);
  }
  if (/^else(?:\s+!?\w+)?$/.test(line)) return script.alternative();
  if (/^endif\b/.test(line)) return script.close();

  const [, name, value] = ASSIGNMENT.exec(line) ?? [];
  if (MAKES_LIBRARY.test(line)) script.makeLibrary();
  if (name === undefined) {
    if (INSTALLS_HEADERS.test(line)) script.install(line);
    return script.mentionSourcesIn(line, /^([^\s:]+)\s*:/.exec(line)?.[1]);
  }
  if (NO_BUILDING.test(name)) return;
  if (INSTALLED_HEADERS.test(name)) script.install(value);
  script.extend(name, value);
  script.assign(name, value.trim());
  // A list such as WINDOWS_SOURCES is set everywhere, and used under a condition.
  // Kbuild's lists are named after their module, which is for Linux whatever device it drives.
  const isOfModule = /-(?:objs|y)$/.test(name);
  const isForeign =
    !isOfModule && bySystem(name.replace(/(?<![a-z])(?:win|mac)(?![a-z\d])/gi, "")) === Likelihood.Foreign;
  script.within(isForeign ? Likelihood.Foreign : Likelihood.Native, () => {
    script.mentionSourcesIn(value, name);
    script.defineOptionsIn(value, FLAGS_OF_ALL.test(name) ? "folder" : "target", name);
  });
}

function respelled(keyword: string, condition: string): string {
  if (!keyword.endsWith("eq")) return keyword === "ifndef" ? `!${condition}` : condition;
  const sides = condition.startsWith("(") ? splitOutside(condition.slice(1, -1), ",") : splitOutside(condition, " ");
  return `${sides[0]} ${keyword === "ifeq" ? "==" : "!="} ${sides.at(-1)}`;
}
