/**
 * Damages C files as typing and accidents do, and runs each result through the preprocessor, the front end and the
 * checker. A seed stands for one file and a few edits in a row, each of which is also checked afresh.
 */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { Checker } from "../../server/src/checks/checker";
import type { Verdict } from "../../server/src/checks/verdict";
import type { Frontend } from "../../server/src/frontend/frontend";
import { link } from "../../server/src/frontend/link";
import type { Program } from "../../server/src/frontend/program";
import { POSITION_SLOTS } from "../../server/src/frontend/tokens";
import { locateDefects } from "../../server/src/workspace/findings";
import { readSource } from "../../server/src/workspace/inputs/source-text";
import { filesUnder } from "../../server/src/workspace/inputs/tree";
import { macroProgram } from "../preprocessor/generate";
import { MemoryProject, Random } from "../preprocessor/support";
import { repository } from "../support/product";
import { wholeInsights } from "../support/insights";

export const INPUTS_PER_SEED = 10;
const HANG_MILLISECONDS = 60_000;
const MOST_CHARACTERS = 5000;
const FUNCTION = /^\w.*\)\s*\{\n(?:(?!\}).*\n)*\}\n/gm;
const QUALIFIERS = ["static", "extern", "const", "volatile", "_Atomic", "static _Thread_local", "typedef"];
const FRAGMENTS = [
  ...`( ) { } [ ] ; , : ? * & = . -> ... # ## \\ " ' /* */ // 0 -1 1e9 0xffffffffffffffff 0.5 [0] [-1] [1<<40] :0 () {} ({
  }) (void*) (int) struct union enum typedef static extern const volatile void int char double long _Atomic _Bool
  _Thread_local typeof sizeof _Alignof _Generic __auto_type __attribute__(( asm if else while for do switch case
  default goto return break continue && main __VA_ARGS__ __LINE__ _Pragma( defined R"( é \ud800 \0 \f`.split(/[ \n]+/),
  ...["define F(a) ", "define int", "if ", "ifdef A", "else", "endif", "undef ", "include ", 'include "main.c"\n'].map(
    (directive) => `\n#${directive}`,
  ),
];

/** The C files under these folders, and the examples in their pages. */
export function samplesUnder(folders = ["examples", "docs/codes", "test"].map((name) => join(repository, name))) {
  return folders
    .flatMap((folder) => filesUnder(folder, {}))
    .flatMap((file) => {
      if (file.endsWith(".c")) return [readSource(file)!.text];
      return file.endsWith(".md") ? (readFileSync(file, "utf8").match(/(?<=```c\n)[^`]+/g) ?? []) : [];
    });
}

/** A long file gives its includes and some of its lines. */
function excerpt(random: Random, text: string): string {
  if (text.length <= MOST_CHARACTERS) return text;
  const start = text.indexOf("\n}", random.below(text.length - MOST_CHARACTERS)) + 2;
  return (text.match(/^#include <.*\n/gm) ?? []).join("") + text.slice(start, start + MOST_CHARACTERS);
}

function mutate(random: Random, text: string, other: string): string {
  const replaceOne = (pattern: RegExp, make: (old: string, all: string[]) => string): string => {
    const all = [...text.matchAll(pattern)];
    if (all.length === 0) return other;
    const { 0: old, index } = random.pick(all);
    return text.slice(0, index) + make(old, all.map(String)) + text.slice(index + old.length);
  };
  const at = random.below(text.length + 1);
  return random.pick([
    () => text.slice(0, at),
    () => text.slice(0, at) + text.slice(at).replace(/.*/, ""),
    () => text.slice(0, at) + text.slice(at + random.below(40)),
    () => text.slice(0, at) + String.fromCharCode(random.below(256)) + text.slice(at + 1),
    () => replaceOne(/\w+|\S/g, () => random.pick(FRAGMENTS)),
    () => replaceOne(/\w+|\S/g, (old) => `${random.several(1, 3, () => random.pick(FRAGMENTS)).join(" ")} ${old}`),
    () => replaceOne(/\w+|\S/g, (old) => `${old} `.repeat(random.pick([0, 2, 2, 3000]))),
    // These mostly leave valid C, and so reach the analysis.
    () => replaceOne(/\w+/g, (_, words) => random.pick(words)),
    () => replaceOne(/\w+(?=\()/g, (_, names) => random.pick(names)),
    () => replaceOne(/^.*;\n/gm, () => ""),
    () => replaceOne(/^\s*\w+ [*\w].*;\n/gm, (old) => `${random.pick(QUALIFIERS)} ${old}`),
    () => replaceOne(/\w*(?:lock|join|wait|post)\(.*;/g, (_, calls) => random.pick(["", ...calls])),
    () => replaceOne(/^.*;\n/gm, (old, lines) => random.pick(lines) + old),
    () => replaceOne(/^.*;\n/gm, (old) => random.pick(other.split("\n")) + old),
    () => replaceOne(FUNCTION, () => ""),
    () => replaceOne(FUNCTION, (old) => old.replace(/\w+(?=\()/, "$&_copy") + old),
    () => replaceOne(/(?<=[(,=] ?)&?\w+(?=[,);])/g, (_, values) => random.pick(values)),
    () =>
      replaceOne(
        /^ +.*;\n/gm,
        (old, lines) => `if (${random.pick(text.match(/\w+/g)!)}) {${random.pick(lines)}}${old}`,
      ),
  ])();
}

/** An editor asks for a rough verdict first, and the next key may cancel that or what follows. */
function checkAsTyped(random: Random, checker: Checker, program: Program, possible: boolean): Verdict | undefined {
  const cancelled = new Error("cancelled");
  let patience = random.below(4) === 0 ? random.below(60) : Infinity;
  const options = { possible, checkpoint: () => assert(patience-- > 0, cancelled) };
  try {
    if (random.below(2) === 0) checker.check(program, { ...options, roughly: true });
    return checker.check(program, options);
  } catch (error) {
    if (error === cancelled) return undefined;
    throw error;
  }
}

function outcomeOf(program: Program, verdict: Verdict, file: string): unknown {
  const findings = locateDefects([{ program, verdict, defects: verdict.defects }]).map(({ finding }) => finding);
  const { limits, reached, blindSpots } = verdict;
  const views = [wholeInsights(verdict, file), verdict.lockGraph(), verdict.overview()];
  return { findings, limits, reached, blindSpots, views };
}

export class Fuzzer {
  /** The input that was tried last. */
  text = "";
  private readonly project = new MemoryProject({});

  constructor(
    private readonly samples: string[],
    private readonly frontend: Frontend,
  ) {}

  /** Throws at a crash, a hang or a result that depends on earlier edits. */
  run(seed: number): void {
    runInNewContext("edit()", { edit: () => this.edit(new Random(seed)) }, { timeout: HANG_MILLISECONDS });
  }

  private edit(random: Random): void {
    const sample = () => (random.below(20) ? excerpt(random, random.pick(this.samples)) : macroProgram(random));
    const [original, other] = [sample(), sample()];
    const checkers = new Map<string, Checker>();
    const possible = random.below(3) > 0;
    for (let input = 0; input < INPUTS_PER_SEED; input++) {
      this.text = mutate(random, input > 0 && random.below(3) > 0 ? this.text : original, other);
      this.project.write("main.c", this.text);
      this.check(random, checkers, possible);
    }
    assert.deepEqual(this.project.run(), this.project.runAfresh());
    const [kept] = link([this.frontend.compile(this.project.run())]);
    this.frontend.forget("/p/main.c");
    const [fresh] = link([this.frontend.compile(this.project.run())]);
    assert.deepEqual(kept, fresh, "the program depends on earlier edits");
  }

  /** As in a workspace, each program has its own checker. */
  private check(random: Random, checkers: Map<string, Checker>, possible: boolean): void {
    const source = this.project.run();
    assert.doesNotMatch(source.refused ?? "", /failed/);
    this.assertInText(source.chunks.filter(({ file }) => file === source.file));
    const [program] = link([this.frontend.compile(source)]);
    if (program === undefined) return;
    const checker = checkers.get(program.name) ?? new Checker();
    checkers.set(program.name, checker);
    const verdict = checkAsTyped(random, checker, program, possible);
    if (!verdict) return;
    const fresh = new Checker().check(program, { possible });
    assert.deepEqual(outcomeOf(program, verdict, source.file), outcomeOf(program, fresh, source.file));
    if (random.below(10) === 0) assert.deepEqual(new Checker().checkOnce(program, { possible }).defects, fresh.defects);
  }

  private assertInText(chunks: { positions: Int32Array }[]): void {
    const lengths = this.text.split(/\r\n?|\n/).map((line) => line.length);
    for (const { positions } of chunks) {
      for (let at = 0; at < positions.length; at += POSITION_SLOTS) {
        const [line, column, endLine, endColumn] = positions.subarray(at);
        const isInText = column >= 1 && column <= lengths[line - 1] && endColumn <= lengths[endLine - 1] + 1;
        assert.ok(isInText && (endLine - line || endColumn - column) > 0, `a token lies at ${line}:${column}`);
      }
    }
  }
}
