/** Reads `meson.build` and the file that declares its options. */
import { closerOf, splitOutside, withoutComments } from "./brackets";
import { Likelihood, byLiteral } from "./likelihood";
import { COMMON_FLAGS, type Script } from "./script";

const OPERATORS: Record<string, string> = { and: "&&", or: "||", not: "!", in: "==", "not in": "!=" };
const SETTER = /^\w+\.(set|set10|set_quoted)\s*\(/;

export function readMeson(source: string, script: Script): void {
  const text = withoutComments(source.replace(/'''[^]*?'''/g, "''")).replaceAll("\\\n", " ");
  for (const statement of splitOutside(text, "\n")) obey(statement.trim(), script);
}

function obey(statement: string, script: Script): void {
  const [keyword = ""] = /^\w+/.exec(statement) ?? [];
  const rest = statement.slice(keyword.length);
  if (keyword === "if") return script.open(judge(rest, script));
  if (keyword === "elif") return script.alternative(judge(rest, script));
  if (keyword === "else") return script.alternative();
  if (keyword === "endif") return script.close();
  if (SETTER.test(statement)) return setMacro(statement, script);

  const first = /'([^']*)'/.exec(rest)?.[1] ?? "";
  const named = (argument: string): string | undefined =>
    new RegExp(`\\b${argument}\\s*:\\s*'?([\\w./-]+)`).exec(rest)?.[1];
  if (keyword === "option") return script.set(first, optionDefault(named("type"), named("value")));
  if (keyword === "subdir") return script.mention(`${first}/`);
  if (/\b(?:configure_file|vcs_tag)\s*\(/.test(statement)) script.generate(named("output") ?? "", named("input"));
  if (/^\s*=/.test(rest)) script.set(keyword, judge(rest.replace("=", ""), script));
  const operands = rest.replace(/[()+=]/g, " ");
  if (/^\s*\+?=/.test(rest)) script.extend(keyword, operands);
  if (keyword === "install_headers") script.install(operands);
  if (keyword === "install_subdir") script.install(first, true);
  if (/\b(?:library|shared_library|both_libraries)\s*\(/.test(statement)) script.makeLibrary();
  const isForAll = /^add_(?:project|global)_arguments$/.test(keyword);
  script.defineOptionsIn(rest, isForAll ? "folder" : "target", keyword);
  if (isForAll) script.extend(COMMON_FLAGS, operands);
  script.mentionSourcesIn(rest, /^\s*\(/.test(rest) ? first : keyword);
}

function optionDefault(type: string | undefined, value: string | undefined): Likelihood {
  if (value === undefined) return type === "boolean" ? Likelihood.On : Likelihood.Maybe;
  return byLiteral(value) ?? Likelihood.Maybe;
}

function judge(condition: string, script: Script): Likelihood {
  return script.judge(condition.replace(/'[^']*'|\b(?:not in|and|or|not|in)\b/g, (word) => OPERATORS[word] ?? word));
}

function setMacro(statement: string, script: Script): void {
  const setter = SETTER.exec(statement)![1];
  const open = statement.indexOf("(");
  const [key, value = ""] = splitOutside(statement.slice(open + 1, closerOf(statement, open)), ",");
  const name = /^\s*'(\w+)'\s*$/.exec(key)?.[1];
  if (name === undefined) return;
  const literal = /^\s*(?:'([^'\\]*)'|(\d+))\s*$/.exec(value);
  const text = literal?.[1] ?? literal?.[2];
  if (setter === "set_quoted") return script.define(name, JSON.stringify(text ?? ""), "header");
  if (text !== undefined) return script.define(name, text, "header");
  script.open(judge(value, script));
  script.define(name, "1", "header");
  script.alternative();
  if (setter === "set10") script.define(name, "0", "header");
  script.close();
}
