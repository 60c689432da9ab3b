// Checks the bundled example. Finding its defects is success here, which npm would otherwise print as an error.
import { spawnSync } from "node:child_process";

const { status } = spawnSync(process.execPath, ["dist/locksight.js", "check", "examples/bank"], { stdio: "inherit" });
process.exit(status === 1 ? 0 : 1);
