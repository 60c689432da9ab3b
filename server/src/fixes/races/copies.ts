/** Reads values into locals under the lock, so that the statement which uses them can run without it. */
import { groupBy } from "../../../../shared/src/collections";
import type { Type } from "../../frontend/types";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource } from "../text/function-source";
import type { Patch } from "../text/patch";
import { declaration } from "../text/spelling";
import { callOf, neighbour } from "../text/statements";
import type { Target } from "./planner";

function typeOf({ racer }: Target): Type | undefined {
  return racer?.events[0]?.type;
}

/** What a data pointer leads to may need the lock too. A read behind a test may not be safe to make before it. */
export function canBeCopied(source: FunctionSource, read: Target): boolean {
  const { file } = source;
  const { statement, racer } = read;
  const type = typeOf(read);
  const isValue =
    type?.kind === "pointer" ? type.target.kind === "function" : type?.kind === "integer" || type?.kind === "float";
  if (read.write || !racer || !isValue || !["simple", "return"].includes(statement.kind)) return false;
  const { first, last } = racer.site.point;
  const isConditional = file
    .tokensIn({ start: statement.start, end: read.start })
    .some(({ text }) => /^(&&|\|\||\?)$/.test(text));
  const hasEffect = /\+\+|--|[=(]/.test(file.slice(read));
  return !isConditional && !hasEffect && !source.isFromMacro(first) && !source.isFromMacro(last);
}

/** All the reads are in one statement. After an unlock of the same lock, the copies are made just before that. */
export function copyUnderLock(patch: Patch, source: FunctionSource, reads: Target[], calls: LockCalls): void {
  const { file } = source;
  const [{ statement }] = reads;
  const lines = [...groupBy(reads, (read) => file.spelling(read)).values()].map((same) => {
    const text = file.slice(same[0]);
    const word = /(\w+)\W*$/.exec(text.replace(/\[.*\]/, ""))![1];
    const isMember = /(->|\.)/.test(text);
    const name = patch.local(source, isMember ? word : `${word}_now`);
    for (const read of same) patch.replace(file, read, name);
    return `${declaration(typeOf(same[0])!, name)} = ${text};`;
  });
  const previous = neighbour(statement, -1);
  const isUnlock = previous && callOf(file, previous)?.text.replace(/\s/g, "") === calls.unlock.replace(/\s/g, "");
  // A declaration cannot follow a label.
  if (isUnlock && neighbour(previous, -1)?.kind !== "label") return patch.before(source, previous, lines);
  if (calls.local) patch.declare(source, calls.local);
  patch.before(source, statement, [`${calls.lock};`, ...lines, `${calls.unlock};`]);
}
