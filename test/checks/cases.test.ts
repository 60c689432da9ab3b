import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { checkMarks } from "./marks";

const FOLDER = join(__dirname, "cases");

describe("programs with a bug and their correct twins", () => {
  const names = readdirSync(FOLDER, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".c"));
  for (const name of names.sort()) {
    it(name, () =>
      checkMarks(readFileSync(join(FOLDER, name), "utf8"), { whole: true, hints: name.includes("needless") }),
    );
  }
});
