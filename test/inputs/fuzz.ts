/** The long run: `npx tsx test/inputs/fuzz.ts INPUTS [FIRST_SEED [FOLDER...]]`. Saves an input for each kind of fault. */
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { installQuickBuiltins } from "../../server/src/workspace/quick-builtins";
import { createFrontend } from "../support/compile";
import { Fuzzer, INPUTS_PER_SEED, samplesUnder } from "./fuzzer";

async function main([inputs = "100000", first = "0", ...folders]: string[]) {
  const samples = samplesUnder(folders.length > 0 ? folders.map((folder) => resolve(folder)) : undefined);
  const seeds = Number(inputs) / INPUTS_PER_SEED;
  const kinds = new Set<string>();
  let fuzzer = new Fuzzer(samples, await createFrontend());
  let failures = 0;
  let output: string | undefined;
  for (let seed = Number(first); seed < Number(first) + seeds; seed++) {
    try {
      fuzzer.run(seed);
    } catch (error) {
      failures++;
      const report = String((error as Error).stack).split("\n");
      const kind = report.find((line) => /^\s+at /.test(line)) ?? report[0];
      if (!kinds.has(kind)) {
        const file = join((output ??= mkdtempSync(join(tmpdir(), "locksight-fuzz-"))), `${seed}.c`);
        writeFileSync(file, fuzzer.text);
        console.log(`seed ${seed}, ${file}\n${report.slice(0, 14).join("\n")}\n`);
      }
      kinds.add(kind);
      fuzzer = new Fuzzer(samples, await createFrontend());
    }
  }
  console.log(`${seeds} seeds of ${INPUTS_PER_SEED} inputs from ${samples.length} samples; ${failures} seeds failed`);
  process.exitCode = Number(failures > 0);
}

installQuickBuiltins();
void main(process.argv.slice(2));
