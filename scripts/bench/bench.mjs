// npm run bench -- [--edits N] [SHAPE | FOLDER]...
// Measures a cold check, a second check with the disk cache, and unsaved edits, each beside gcc -fsyntax-only.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { SHAPES } from "./generate.mjs";
import { sourcesOf, timeCheck, timeEdits, timeGcc } from "./measure.mjs";

/** A line that unlocks something; edits are made around these. */
const UNLOCK = /^[ \t]+\w*unlock\w*\(.*\);[ \t]*$/gim;

function generateInto(folder, shape) {
  mkdirSync(folder);
  for (const [name, text] of Object.entries(SHAPES[shape]())) writeFileSync(join(folder, name), text);
  return folder;
}

/** By turns: a new statement, a new line above, a deleted unlock, and the original text again. */
function* editsOf(text, count) {
  const places = [...text.matchAll(UNLOCK)];
  for (let step = 0; step < count; step++) {
    const { index, 0: line } = places[(Math.floor(step / 4) * 7) % places.length];
    const replacement = [`${line} (void)${step};`, `\n${line}`, ";", line][step % 4];
    yield text.slice(0, index) + replacement + text.slice(index + line.length);
  }
}

const beside = (seconds, gccSeconds) => (gccSeconds ? ` (${(seconds / gccSeconds).toFixed(2)} x gcc)` : "");
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function printRun(label, { seconds, megabytes, stages }, gccSeconds) {
  console.log(`  ${label}  ${seconds.toFixed(2)} s${beside(seconds, gccSeconds)}, ${Math.round(megabytes)} MB`);
  console.log(`        ${[...stages].map(([stage, ms]) => `${stage} ${ms}`).join(", ")} (ms)`);
}

async function measureEdits(folder, cacheFolder, sources, count) {
  const unlocks = ({ text }) => text.match(UNLOCK)?.length ?? 0;
  const edited = sources.reduce((best, source) => (unlocks(source) > unlocks(best) ? source : best));
  if (count === 0 || unlocks(edited) === 0) return;
  const steps = await timeEdits(folder, cacheFolder, edited.file, editsOf(edited.text, count));
  const times = steps.map((step) => step.ms);
  const typical = `median ${Math.round(median(times))} ms${beside(median(times) / 1000, timeGcc([edited]))}`;
  const memory = [0.1, 0.5, 1].map((share) => Math.round(steps[Math.ceil(share * count) - 1].megabytes));
  console.log(`  edit  ${typical}, worst ${Math.round(Math.max(...times))} ms, in ${relative(folder, edited.file)}`);
  console.log(`        ${memory.join(", ")} MB after a tenth, half and all of ${count} edits`);
}

async function measure(name, scratch, editCount) {
  const generated = Object.hasOwn(SHAPES, name);
  const folder = generated ? generateInto(join(scratch, "project"), name) : resolve(name);
  const cacheFolder = join(scratch, "cache");
  const sources = sourcesOf(folder).map((source) => ({ ...source, text: readFileSync(source.file, "utf8") }));
  const lines = sources.reduce((sum, source) => sum + source.text.split("\n").length, 0);
  const gccSeconds = timeGcc(sources);
  console.log(`${name}: ${lines} lines in ${sources.length} files; gcc ${gccSeconds?.toFixed(2) ?? "-"} s`);

  const cold = await timeCheck(folder, cacheFolder);
  printRun("cold", cold, gccSeconds);
  const warm = await timeCheck(folder, cacheFolder);
  printRun("warm", warm, gccSeconds);
  const { findings, coverage } = cold.report;
  for (const limit of coverage.limits) console.log(`  limit ${limit}`);
  await measureEdits(folder, cacheFolder, sources, editCount);

  if (JSON.stringify(warm.report) !== JSON.stringify(cold.report)) throw new Error("the cache changed the report");
  const defects = findings.filter((finding) => finding.severity !== "hint").map((finding) => finding.subject);
  if (generated && defects.join() !== "planted")
    throw new Error(`expected only the planted race: ${defects.slice(0, 9)}`);
}

const { values, positionals } = parseArgs({ options: { edits: { type: "string" } }, allowPositionals: true });
const editCount = Number(values.edits ?? 20);
const names = positionals.length > 0 ? positionals : Object.keys(SHAPES).filter((name) => name !== "lines-1m");
if (!Number.isInteger(editCount) || names.some((name) => !Object.hasOwn(SHAPES, name) && !existsSync(name))) {
  console.error(`usage: npm run bench -- [--edits N] [FOLDER | ${Object.keys(SHAPES).join(" | ")}]...`);
  process.exit(2);
}

for (const name of names) {
  const scratch = mkdtempSync(join(tmpdir(), "locksight-bench-"));
  try {
    await measure(name, scratch, editCount);
  } catch (error) {
    console.log(`  FAILED ${error.message}`);
    process.exitCode = 1;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
