// npm run bench -- [--edits N] [--file NAME] [SHAPE | FOLDER]...
// Measures a cold check, a second check with the disk cache, and unsaved edits, each beside gcc -fsyntax-only.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { LOCK_EDITS, POINTER_EDITS, sectionsIn, textsAfter } from "./edits.mjs";
import { SHAPES } from "./generate.mjs";
import { sourcesOf, timeCheck, timeEdits, timeGcc } from "./measure.mjs";

function generateInto(folder, shape) {
  mkdirSync(folder);
  for (const [name, text] of Object.entries(SHAPES[shape]())) writeFileSync(join(folder, name), text);
  return folder;
}

const beside = (seconds, gccSeconds) => (gccSeconds ? ` (${(seconds / gccSeconds).toFixed(2)} x gcc)` : "");
const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

function printRun(label, { seconds, megabytes, stages }, gccSeconds) {
  console.log(`  ${label}  ${seconds.toFixed(2)} s${beside(seconds, gccSeconds)}, ${Math.round(megabytes)} MB`);
  if (stages.size > 0) console.log(`        ${[...stages].map(([stage, ms]) => `${stage} ${ms}`).join(", ")} (ms)`);
}

function printEdits(label, steps, gccSeconds) {
  const typical = (times) => `${Math.round(median(times))} ms${beside(median(times) / 1000, gccSeconds)}`;
  const finals = steps.map((step) => step.finalMs);
  const firsts = steps.map((step) => step.firstMs);
  console.log(`  ${label}  median ${typical(finals)}, worst ${Math.round(Math.max(...finals))} ms`);
  console.log(`        first answer: median ${typical(firsts)}, worst ${Math.round(Math.max(...firsts))} ms`);
  console.log(`        idle again: median ${typical(steps.map((step) => step.idleMs))}`);
}

function editedAmong(sources, name) {
  if (name !== undefined) return sources.find(({ file }) => file.endsWith(`/${name}`));
  const counts = sources.map(({ text }) => sectionsIn(text).length);
  return sources[counts.indexOf(Math.max(...counts))];
}

async function measureEdits(folder, cacheFolder, edited, count) {
  if (count === 0 || sectionsIn(edited.text).length === 0) return;
  const texts = [...textsAfter(LOCK_EDITS, edited.text, count), ...textsAfter(POINTER_EDITS, edited.text, 4)];
  const steps = await timeEdits(folder, cacheFolder, edited.file, texts);
  const gccSeconds = timeGcc([edited]) && Math.min(timeGcc([edited]), timeGcc([edited]));
  printEdits(`edits of locks in ${relative(folder, edited.file)}`, steps.slice(0, count), gccSeconds);
  const memory = [0.1, 0.5, 1].map((share) => Math.round(steps[Math.ceil(share * count) - 1].megabytes));
  console.log(`        ${memory.join(", ")} MB after a tenth, half and all of ${count} edits`);
  printEdits("edits of pointers", steps.slice(count), gccSeconds);
}

async function measure(name, scratch, { editCount, editedName }) {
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
  const edited = editedAmong(sources, editedName);
  if (!edited) throw new Error(`${editedName} is none of the files`);
  await measureEdits(folder, cacheFolder, edited, editCount);

  if (JSON.stringify(warm.report) !== JSON.stringify(cold.report)) throw new Error("the cache changed the report");
  const defects = findings.filter((finding) => finding.severity !== "hint").map((finding) => finding.subject);
  if (generated && defects.join() !== "planted")
    throw new Error(`expected only the planted race: ${defects.slice(0, 9)}`);
}

const options = { edits: { type: "string" }, file: { type: "string" } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const editCount = Number(values.edits ?? 16);
const names = positionals.length > 0 ? positionals : Object.keys(SHAPES).filter((name) => name !== "lines-1m");
if (!Number.isInteger(editCount) || names.some((name) => !Object.hasOwn(SHAPES, name) && !existsSync(name))) {
  console.error(`usage: npm run bench -- [--edits N] [--file NAME] [FOLDER | ${Object.keys(SHAPES).join(" | ")}]...`);
  process.exit(2);
}

for (const name of names) {
  const scratch = mkdtempSync(join(tmpdir(), "locksight-bench-"));
  try {
    await measure(name, scratch, { editCount, editedName: values.file });
  } catch (error) {
    console.log(`  FAILED ${error.message}`);
    process.exitCode = 1;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
