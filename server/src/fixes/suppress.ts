/** Silences a finding with a comment, whose reason is left for the user to write. */
import { uniqueBy } from "../../../shared/src/collections";
import { locate } from "../frontend/program";
import type { Attempt, Draft, Task } from "./fix";
import { refuse } from "./refusal";
import { Patch } from "./text/patch";

const REASON = "TODO: say why this is safe";

export function suppress(task: Task): Attempt[] {
  return [() => comment(task)];
}

function comment({ defect, sources }: Task): Draft {
  // A race remains for as long as two of its accesses are unmarked, and of each pair one is blamed.
  const sites = defect.sites.filter((site, index) => index === 0 || (defect.code === "data-race" && site.blamed));
  const ranges = sites.map(({ point, shownAt }) => locate(sources.program, shownAt ?? point));
  const patch = new Patch();
  for (const { file: path, line } of uniqueBy(ranges, (range) => `${range.file}:${range.line}`)) {
    const file = sources.file(path);
    const start = file.offsetAt(line, 1);
    const isContinued = /\\[\r\n]+$/.test(file.text.slice(Math.max(start - 3, 0), start));
    if (isContinued || file.comments.some((each) => each.start < start && start < each.end))
      refuse(`no comment fits above line ${line}`);
    const words = `locksight: ignore ${defect.code} -- ${REASON}`;
    const indent = /^[ \t]*/.exec(file.text.slice(start))![0];
    patch.insertLines(file, start, [indent + (file.layout.lineComments ? `// ${words}` : `/* ${words} */`)]);
  }
  return patch.finish(`Suppress this ${defect.code} with a reason`);
}
