/** Asks git how the working tree differs from a revision. It uses only commands that write nothing, not even the index. */
import { spawnSync } from "node:child_process";
import { join, resolve } from "node:path";
import { MAX_FILE_BYTES } from "../../frontend/preprocessor/limits";
import { InputError } from "./input-error";
import { isRepository, realPath } from "./paths";
import { decodeSource, readSource } from "./source-text";

const SUBMODULE_MODE = "160000";
const ABSENT_MODE = "000000";
const FILE_MODE = /^100/;
/** A hook is started with these set for its own repository, which is not a submodule's. */
const REPOSITORY_VARIABLES = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];

/** Files are real paths. Those that git ignores are in neither list. */
export interface Changes {
  /** What the revision has of the text files that were since edited or deleted. */
  texts: Map<string, string>;
  /** A folder stands for all that is in it, as for a new submodule. */
  added: Set<string>;
}

/** A path that may have changed, with its mode and object in the revision. */
interface Difference {
  file: string;
  mode: string;
  object: string;
}

class Git {
  constructor(
    readonly folder: string,
    private readonly env = process.env,
  ) {}

  /** Throws `InputError` with `problem` and what git said. */
  run(args: string[], problem = "git failed", input?: string): Buffer {
    const options = { cwd: this.folder, env: this.env, input, maxBuffer: Infinity };
    const { error, status, stdout, stderr } = spawnSync("git", args, options);
    if (error) throw new InputError(`cannot run git: ${error.message}`);
    if (status === 0) return stdout;
    const [said] = stderr.toString().trim().split("\n");
    throw new InputError(said ? `${problem} (${said})` : problem);
  }

  line(args: string[], problem: string): string {
    return this.run(args, problem)
      .toString()
      .replace(/\r?\n$/, "");
  }

  /** For commands with `-z`. */
  fields(args: string[]): string[] {
    return this.run(args).toString().split("\0").slice(0, -1);
  }

  commitOf(revision: string): string {
    const problem = `git knows no revision "${revision}" in ${this.folder}; a shallow clone may need to fetch it`;
    if (revision === "" || revision.startsWith("-")) throw new InputError(`"${revision}" is not a revision`);
    // In two steps, since a revision such as `:/text` would take the suffix for its own.
    const object = this.line(["rev-parse", "--verify", "--quiet", revision], problem);
    return this.line(["rev-parse", "--verify", "--quiet", `${object}^{commit}`], problem);
  }

  /** It also lists files that were only touched. */
  differences(commit: string): Difference[] {
    const fields = this.fields(["diff-index", "--raw", "-z", "--no-renames", "--ignore-submodules=none", commit, "--"]);
    const differences: Difference[] = [];
    for (let at = 0; at < fields.length; at += 2) {
      const [mode, , object] = fields[at].slice(1).split(" ");
      differences.push({ file: join(this.folder, fields[at + 1]), mode, object });
    }
    return differences;
  }

  untracked(): string[] {
    return this.fields(["ls-files", "-z", "--others", "--exclude-standard"]).map((name) => resolve(this.folder, name));
  }

  /** By object. Those too large to be source are left out. */
  blobs(objects: string[]): Map<string, Buffer> {
    const ask = (mode: string, wanted: string[]): Buffer =>
      this.run(["cat-file", mode], undefined, wanted.map((object) => `${object}\n`).join(""));
    const headers = ask("--batch-check", objects).toString().split("\n").slice(0, -1);
    const missing = headers.find((header) => header.endsWith(" missing"));
    if (missing) throw new InputError(`the repository lacks a file of that revision: ${missing}`);
    const small = headers.map(parseHeader).filter(({ size }) => size <= MAX_FILE_BYTES);

    const output = ask(
      "--batch",
      small.map(({ object }) => object),
    );
    const blobs = new Map<string, Buffer>();
    let at = 0;
    for (const { object, size } of small) {
      const start = output.indexOf("\n", at) + 1;
      blobs.set(object, output.subarray(start, start + size));
      at = start + size + 1;
    }
    return blobs;
  }

  submodule(folder: string): Git {
    const variables = Object.entries(this.env).filter(([name]) => !REPOSITORY_VARIABLES.includes(name));
    return new Git(folder, Object.fromEntries(variables));
  }
}

function parseHeader(header: string): { object: string; size: number } {
  const [object, , size] = header.split(" ");
  return { object, size: Number(size) };
}

/** Undefined for what is not text, or cannot be read. */
function textFrom(read: () => { text: string } | undefined): string | undefined {
  try {
    return read()?.text;
  } catch {
    return undefined;
  }
}

function collect(git: Git, revision: string, changes: Changes): void {
  const differences = git.differences(git.commitOf(revision));
  const files = differences.filter(({ mode }) => FILE_MODE.test(mode));
  const blobs = git.blobs(files.map(({ object }) => object));
  for (const file of git.untracked()) changes.added.add(file);
  for (const { file, mode, object } of differences) {
    if (mode === ABSENT_MODE) changes.added.add(file);
    else changes.added.delete(file);
    if (mode === SUBMODULE_MODE && isRepository(file)) collect(git.submodule(file), object, changes);
  }
  for (const { file, object } of files) {
    const blob = blobs.get(object);
    const text = blob && textFrom(() => decodeSource(blob));
    if (text !== undefined && text !== textFrom(() => readSource(file))) changes.texts.set(file, text);
  }
}

/** Throws `InputError` if `folder` is in no repository, or that has no such revision. */
export function changesSince(revision: string, folder: string): Changes {
  const top = new Git(folder).line(["rev-parse", "--show-toplevel"], `${folder} is in no git repository`);
  const changes: Changes = { texts: new Map(), added: new Set() };
  collect(new Git(realPath(top)), revision, changes);
  return changes;
}

/** One of these changes when `HEAD` moves. Throws `InputError` if `folder` is in no repository. */
export function filesOfHead(folder: string): string[] {
  const pathOf = (name: string): string =>
    new Git(folder).line(["rev-parse", "--git-path", name], `${folder} is in no git repository`);
  return ["HEAD", "logs/HEAD"].map((name) => resolve(folder, pathOf(name)));
}
