/** Reads `configure.ac`: a shell script with calls of m4 macros in it. */
import { Likelihood, byLiteral, not } from "./likelihood";
import type { Script } from "./script";
import { hasHeader, hasName } from "./system-features";

const MAX_DEPTH = 40;
const MACRO_CALL = /(?<macro>\b(?:[A-Z][A-Z\d]*|m4)_\w+)\(/;
const SHELL = [
  /(?<test>if|elif)\s+(?<condition>[^]{0,1000}?)[;\n]\s*then\b/,
  /case\s+(?<subject>\S+)\s+in\b/,
  /(?<keyword>else|fi|esac)\b/,
  /(?<variable>\w+)=(?<value>"[^"]*"|[^\s;]*)/,
  /(?<pattern>[^\s();=][^\n();=]{0,200})\)/,
];
/** The shell's words count only where a command starts. */
const STATEMENT = `${MACRO_CALL.source}|(?<=(?:^|[;)]|\\bthen|\\belse|\\bin)[ \\t]{0,80})(?:${SHELL.map(({ source }) => source).join("|")})`;
/** A directive of a test program looks like a comment, and may close the quotes around that program. */
const CLOSING_DIRECTIVE = /^\s*#\s*(?:include|endif|define|undef|error)\b[^[]*\]/;
const PACKAGE_PROPERTIES = ["NAME", "VERSION", "STRING", "TARNAME", "BUGREPORT", "URL"];
const PACKAGE_MACROS = ["PACKAGE", "VERSION", ...PACKAGE_PROPERTIES.map((property) => `PACKAGE_${property}`)];

export function readAutoconf(source: string, script: Script): void {
  const text = source
    .replace(/\bdnl\b.*|[ \t]#\s[^[\]()\n]*$/gm, "")
    .replace(/^[ \t]*#.*/gm, (line) => (CLOSING_DIRECTIVE.test(line) ? line : ""))
    .replaceAll("\\\n", " ");
  new AutoconfReader(script).read(text);
}

class AutoconfReader {
  private depth = 0;

  constructor(private readonly script: Script) {}

  read(text: string): void {
    const { script } = this;
    const subjects: string[] = [];
    const statement = new RegExp(STATEMENT, "gm");
    for (let match = statement.exec(text); match; match = statement.exec(text)) {
      const { macro, test, condition, subject, keyword, variable, value, pattern } = match.groups!;
      if (macro) {
        const { operands, end } = operandsAt(text, statement.lastIndex);
        this.expand(macro, operands);
        statement.lastIndex = end;
      } else if (test === "if") script.open(this.judge(condition));
      else if (test) script.alternative(this.judge(condition));
      else if (subject) {
        subjects.push(subject);
        script.open();
      } else if (keyword === "else") script.alternative();
      else if (keyword) {
        if (keyword === "esac") subjects.pop();
        script.close();
      } else if (variable) {
        script.assign(variable, value.replaceAll('"', ""));
        script.defineOptionsIn(value, /^(?:AM_)?C(?:PP)?FLAGS$/.test(variable) ? "folder" : "target", variable);
        script.extend(variable, value);
      } else if (subjects.length > 0) script.alternative(this.judgeCase(subjects.at(-1)!, pattern));
    }
  }

  private expand(macro: string, operands: string[]): void {
    const { script } = this;
    const [first, second = "", third = "", fourth = ""] = operands;
    switch (macro) {
      case "AC_INIT":
        return PACKAGE_MACROS.forEach((name) => script.define(name, '""', "header"));
      case "AC_CONFIG_HEADER":
      case "AC_CONFIG_HEADERS":
      case "AM_CONFIG_HEADER":
      case "AC_CONFIG_FILES":
        return this.generate(first, macro !== "AC_CONFIG_FILES");
      case "AC_DEFINE":
      case "AC_DEFINE_UNQUOTED":
        return this.define(first, operands.length > 1 ? second : "1");
      case "AM_CONDITIONAL":
        return script.set(first, this.judge(second));
      case "AC_ARG_ENABLE":
      case "AC_ARG_WITH":
        return this.declareOption(`${macro === "AC_ARG_WITH" ? "with" : "enable"}_${first}`, second, third, fourth);
      case "AS_IF":
        return this.choose(operands, (condition) => this.judge(condition));
      case "AS_CASE":
        return this.choose(operands.slice(1), (pattern) => this.judgeCase(first, pattern));
      case "AC_CHECK_HEADER":
      case "AC_CHECK_FUNC":
      case "AC_CHECK_DECL":
      case "AC_SEARCH_LIBS": {
        const isThere = macro === "AC_CHECK_HEADER" ? hasHeader(first) : hasName(first);
        const actions = macro === "AC_SEARCH_LIBS" ? [third, fourth] : [second, third];
        return this.choose(["", ...actions], () => (isThere ? Likelihood.On : Likelihood.Maybe));
      }
      case "AX_PTHREAD":
      case "ACX_PTHREAD":
        return this.choose(["", first, second], () => Likelihood.On);
    }
    if (/^AC_(?:MSG|LANG)_|HELP_STRING$/.test(macro)) return;
    for (const operand of operands) this.readAction(operand, Likelihood.Maybe);
  }

  private readAction(action: string, likelihood: Likelihood): void {
    if (this.depth >= MAX_DEPTH) return;
    this.depth++;
    this.script.within(likelihood, () => this.read(action));
    this.depth--;
  }

  /** Pairs of a condition and an action, and perhaps a last action for when none holds. */
  private choose(operands: string[], judge: (condition: string) => Likelihood): void {
    let earlier = Likelihood.Foreign;
    for (let at = 0; at < operands.length; at += 2) {
      const isLast = at + 1 === operands.length;
      const likelihood = isLast ? Likelihood.Native : judge(operands[at]);
      this.readAction(operands[isLast ? at : at + 1], Math.min(likelihood, not(earlier)));
      earlier = Math.max(earlier, likelihood);
    }
  }

  /** An option that is offered as `--disable-NAME` is on, unless its action for the default says otherwise. */
  private declareOption(variable: string, help: string, whenGiven: string, byDefault: string): void {
    this.script.set(variable, /--(?:disable|without)-/.test(help) ? Likelihood.On : Likelihood.Off);
    this.readAction(whenGiven, Likelihood.Off);
    this.readAction(byDefault, Likelihood.On);
  }

  private generate(list: string, areConfigurations: boolean): void {
    for (const item of list.split(/\s+/)) {
      const [output, template = `${output}.in`] = item.split(":");
      this.script.generate(output, template);
    }
    if (areConfigurations) this.script.define("HAVE_CONFIG_H", "1", "folder");
  }

  private define(name: string, value: string): void {
    const isKnown = /^"[^\n]*"$/.test(value) || !/[$`\n[]/.test(value);
    if (/^\w+(?:\([\w, ]*\))?$/.test(name) && isKnown) this.script.define(name, value, "header");
  }

  private judge(test: string): Likelihood {
    const condition = test
      .replace(/\btest\b|\[+ | \]+/g, " ")
      .replace(/ -([zn]) +(\S+)/g, (_, kind: string, operand: string) => ` ${operand} ${kind === "z" ? "=" : "!="} "" `)
      .replaceAll(" -a ", " && ")
      .replaceAll(" -o ", " || ")
      .replace(/ (?:=|-eq) /g, " == ")
      .replaceAll(" -ne ", " != ");
    return this.script.judge(condition);
  }

  private judgeCase(subject: string, pattern: string): Likelihood {
    if (pattern.trim() === "*") return Likelihood.Native;
    const choices = pattern.split("|").map((choice) => choice.trim());
    // A switch that is on may have any of several values, so `yes` is only one of them.
    const likelihoods = choices.map((choice) => {
      const likelihood = this.script.judge(`${subject} == ${choice}`);
      return byLiteral(choice) === Likelihood.On ? Math.min(likelihood, Likelihood.Maybe) : likelihood;
    });
    return Math.max(...likelihoods);
  }
}

/** A call's operands, from just after its parenthesis. Square brackets are m4's quotes, and one level is removed. */
function operandsAt(text: string, start: number): { operands: string[]; end: number } {
  const operands = [""];
  let quotes = 0;
  let parentheses = 0;
  let at = start;
  for (; at < text.length; at++) {
    const character = text[at];
    if (character === "[" && quotes++ === 0 && parentheses === 0) continue;
    if (character === "]" && quotes > 0 && --quotes === 0 && parentheses === 0) continue;
    if (quotes === 0 && character === "(") parentheses++;
    if (quotes === 0 && character === ")" && parentheses-- === 0) break;
    if (quotes === 0 && parentheses === 0 && character === ",") operands.push("");
    else operands[operands.length - 1] += character;
  }
  return { operands: operands.map((operand) => operand.trim()), end: at + 1 };
}
