/**
 * A case is one C text in the manner of a diff: lines that start with "-" are there only before the fix, and lines that
 * start with "+" only after it. Every fixed program is also given to gcc.
 */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Fixer } from "../../server/src/workspace/fixing";
import { Workspace } from "../../server/src/workspace/workspace";
import { project, writeFiles } from "../support/product";

const STRICT = ["-fsyntax-only", "-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types"];

const side = (text, keep, drop) =>
  text.replace(new RegExp(`^[${drop}].*\\r?\\n`, "gm"), "").replace(new RegExp(`^[${keep}]`, "gm"), "");
export const before = (text) => side(text, "-", "+");
export const after = (text) => side(text, "+", "-");

/** A `main` that runs these routines side by side. */
export function mainOf(...routines) {
  const starts = routines.map((routine, index) => `    pthread_create(&threads[${index}], 0, ${routine}, 0);\n`);
  const joins = routines.map((_, index) => `    pthread_join(threads[${index}], 0);\n`);
  return `int main(void) {\n    pthread_t threads[${routines.length}];\n${starts.join("")}${joins.join("")}    return 0;\n}\n`;
}

function mapFiles(source, change) {
  const files = typeof source === "string" ? { "a.c": source } : source;
  return Object.fromEntries(Object.entries(files).map(([name, text]) => [name, change(text)]));
}

export async function open(source) {
  const root = project(mapFiles(source, before));
  const workspace = await Workspace.open({ root });
  const snapshot = await workspace.checkFully();
  return { root, snapshot, fixer: await Fixer.create(workspace, snapshot, root) };
}

async function attempt(source, code, kind) {
  const { root, snapshot, fixer } = await open(source);
  const finding = snapshot.findings.find((each) => each.code === code);
  assert(finding, `no ${code} among: ${snapshot.findings.map(({ message }) => message)}`);
  return { root, result: await (kind ? fixer.verified(finding, kind) : fixer.preferred(finding)) };
}

/** Without `kind`, it is the preferred fix. */
export async function assertEdit(code, kind, source) {
  const { root, result } = await attempt(source, code, kind);
  assert.equal(result.refusal, undefined);
  const expected = mapFiles(source, after);
  const original = mapFiles(source, before);
  for (const name of Object.keys(expected))
    assert.equal(result.texts.get(join(root, name)) ?? original[name], expected[name]);
  return { root, expected };
}

/** `assertEdit`, for a program whose headers gcc has. */
export async function assertFix(code, kind, source) {
  const { root, expected } = await assertEdit(code, kind, source);
  writeFiles(root, expected);
  const units = Object.keys(expected).filter((name) => name.endsWith(".c"));
  const compiler = spawnSync("gcc", [...STRICT, ...units], { cwd: root, encoding: "utf8" });
  assert.equal(compiler.status, 0, compiler.stderr);
}

export async function assertRefusal(code, kind, reason, source) {
  const { result } = await attempt(source, code, kind);
  assert.match(result.refusal ?? `offered: ${[...result.texts.values()]}`, reason);
}
