/** Checks a project against the `// expect: CODE` marks in its `main.c`, as the command line would. */
import assert from "node:assert/strict";
import { loadSolver } from "../../server/src/workspace/solver";
import { Workspace } from "../../server/src/workspace/workspace";
import { project } from "../support/product";

/** The workspace can load the solver by itself only from the bundle. */
export async function open(inputs) {
  return Object.assign(await Workspace.open(inputs), { solver: await loadSolver() });
}

/** Every mark must be a site of a finding with its code, and every finding must have a marked site. */
export async function checkMarks(text, files = {}, inputs = {}) {
  const workspace = await open({ root: project({ "main.c": text, ...files }), ...inputs });
  const snapshot = await workspace.checkFully({});
  const defects = snapshot.findings.filter(({ severity }) => severity !== "hint");
  const lines = text.split("\n");
  const marks = lines.flatMap((line, index) =>
    [...line.matchAll(/expect: ([a-z-]+)/g)].map(([, code]) => ({ code, line: index + 1 })),
  );
  const reaches = ({ code, sites }, mark) => code === mark.code && sites.some(({ line }) => line === mark.line);
  const missed = marks.filter((mark) => !defects.some((defect) => reaches(defect, mark)));
  const stray = defects.filter((defect) => !marks.some((mark) => reaches(defect, mark)));
  assert.deepEqual(
    {
      missed: missed.map(({ line }) => lines[line - 1].trim()),
      stray: stray.map(({ message, sites }) => `${sites[0].line}: ${message}`),
      unread: snapshot.coverage.unreadFunctions,
    },
    { missed: [], stray: [], unread: 0 },
  );
  return snapshot;
}
