import { relative, sep } from "node:path";
import { Preprocessor } from "../../server/src/frontend/preprocessor/preprocessor";
import { SourceFiles } from "../../server/src/workspace/inputs/source-files";
import { discoverUnits } from "../../server/src/workspace/inputs/units";
import { tokensOf } from "../preprocessor/gcc";

/** Each unit's text after preprocessing, which shows the flags that it got. */
export function read(root: string, request = {}) {
  const { units, notes } = discoverUnits({ root, ...request });
  const preprocessor = new Preprocessor(new SourceFiles());
  const texts = units.map(({ file, flags }) => [
    relative(root, file).replaceAll(sep, "/"),
    tokensOf(preprocessor.run(file, flags)).join(" "),
  ]);
  return { texts: Object.fromEntries(texts), notes: notes.map(({ message }) => message).join("\n") };
}
