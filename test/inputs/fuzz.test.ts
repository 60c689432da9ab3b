import { createFrontend } from "../support/compile";
import { Fuzzer, INPUTS_PER_SEED, samplesUnder } from "./fuzzer";

const SEEDS = 100;

describe("damaged C", () => {
  it(`neither crashes nor hangs the checker in ${SEEDS * INPUTS_PER_SEED} inputs`, async () => {
    const fuzzer = new Fuzzer(samplesUnder(), await createFrontend());
    for (let seed = 0; seed < SEEDS; seed++) {
      try {
        fuzzer.run(seed);
      } catch (cause) {
        throw new Error(`seed ${seed} fails on:\n${fuzzer.text}`, { cause });
      }
    }
  });
});
