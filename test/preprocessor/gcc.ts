/** Runs `gcc -E`, and puts its output and ours into one form. The tokeniser here is independent of the product's. */
import { execFileSync } from "node:child_process";
import { IS_LINE_NUMBER, POSITION_SLOTS, type PreprocessedUnit } from "../../server/src/frontend/tokens";
import type { UnitFlags } from "../../server/src/frontend/preprocessor/preprocessor";

const TOKEN =
  /^#pragma.*|(?:u8|[LuU])?(?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\.?\d(?:[eEpP][-+]|[\w.$])*|[\w$\u0080-\uffff]+|\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||##|[-+*/%&|^<>=!]=|\S/gm;

/** Throws if gcc rejects the file. */
export function tokensOfGcc(file: string, flags: UnitFlags): string[] {
  const args = [
    ...flags.includes.map((folder) => `-I${folder}`),
    ...flags.quoteIncludes.map((folder) => `-iquote${folder}`),
    ...flags.forcedIncludes.flatMap((header) => ["-include", header]),
    ...flags.defines.map((define) => `-D${define}`),
    ...flags.undefines.map((name) => `-U${name}`),
    ...flags.systemIncludes.map((folder) => `-isystem${folder}`),
    `-std=${flags.standard ?? "gnu17"}`,
  ];
  const env = { ...process.env, SOURCE_DATE_EPOCH: "0" };
  const output = execFileSync("gcc", ["-E", "-P", "-w", ...args, file], { env, maxBuffer: 2 ** 28, stdio: "pipe" });
  return (output.toString().match(TOKEN) ?? []).flatMap((token) => {
    if (!token.startsWith("#pragma")) return [token];
    return /^#pragma pack\b/.test(token) ? [`#pragma ${token.slice(8).replace(/\s/g, "")}`] : [];
  });
}

export function tokensOf(unit: PreprocessedUnit): string[] {
  return unit.chunks.flatMap(({ texts, positions }) =>
    texts.map((text, index) => {
      const at = index * POSITION_SLOTS;
      return positions[at + 4] & IS_LINE_NUMBER ? String(positions[at]) : text;
    }),
  );
}

/** The surroundings of the first difference, if there is one. */
export function firstDifference(ours: string[], theirs: string[]): string | undefined {
  let at = 0;
  while (at < ours.length && ours[at] === theirs[at]) at++;
  if (at === ours.length && at === theirs.length) return undefined;
  const around = (tokens: string[]) => tokens.slice(Math.max(0, at - 10), at + 10).join(" ");
  return `token ${at}\n  ours: ${around(ours)}\n  gcc:  ${around(theirs)}`;
}
