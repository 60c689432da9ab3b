/** Compiles C snippets for tests, against the machine's headers. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Frontend } from "../../server/src/frontend/frontend";
import { link } from "../../server/src/frontend/link";
import { Preprocessor, emptyFlags, type UnitFlags } from "../../server/src/frontend/preprocessor/preprocessor";

/** Where the snippets seem to lie. A lone source is `main.c`. */
export const FOLDER = resolve("/project");

export type Sources = string | Record<string, string>;

const MODULES = join(__dirname, "../../node_modules");

/** tree-sitter's runtime and its C grammar. */
export function parserFiles(): [Buffer, Buffer] {
  return [
    readFileSync(join(MODULES, "web-tree-sitter/web-tree-sitter.wasm")),
    readFileSync(join(MODULES, "tree-sitter-c/tree-sitter-c.wasm")),
  ];
}

export function createFrontend() {
  return Frontend.create(...parserFiles());
}

let systemIncludes: string[] | undefined;

export function systemFlags(): UnitFlags {
  const ask = (option: string) => execFileSync("gcc", [option], { encoding: "utf8" }).trim();
  systemIncludes ??= [ask("-print-file-name=include"), join("/usr/include", ask("-print-multiarch")), "/usr/include"];
  return { ...emptyFlags(), systemIncludes };
}

/** Files that can be edited and compiled again, as in an editor. */
export class Project {
  readonly files = new Map<string, string>();
  private readonly preprocessor = new Preprocessor({ read: (path) => this.read(path) });

  constructor(readonly frontend: Frontend) {}

  static async create(sources: Sources = {}) {
    return new Project(await createFrontend()).write(sources);
  }

  write(sources: Sources) {
    for (const [name, text] of Object.entries(typeof sources === "string" ? { "main.c": sources } : sources)) {
      this.files.set(resolve(FOLDER, name), text);
      this.preprocessor.forget(resolve(FOLDER, name));
    }
    return this;
  }

  /** Removes every file. */
  clear() {
    for (const path of this.files.keys()) {
      this.preprocessor.forget(path);
      this.frontend.forget(path);
    }
    this.files.clear();
    return this;
  }

  preprocess(name = "main.c") {
    return this.preprocessor.run(resolve(FOLDER, name), systemFlags());
  }

  units() {
    const mainFiles = [...this.files.keys()].filter((path) => path.endsWith(".c"));
    return mainFiles.map((path) => this.frontend.compile(this.preprocess(path)));
  }

  programs() {
    return link(this.units());
  }

  private read(path: string) {
    if (this.files.has(path) || path.startsWith(FOLDER)) return this.files.get(path);
    try {
      return readFileSync(path, "utf8");
    } catch {
      return undefined;
    }
  }
}

let shared: Promise<Project> | undefined;

export async function compileUnits(sources: Sources) {
  const project = await (shared ??= Project.create());
  return project.clear().write(sources).units();
}

/** The program with a `main`, if there is one. Fails if a function cannot be read, unless that is allowed. */
export async function compileC(sources: Sources, { allowUnread = false } = {}) {
  const units = await compileUnits(sources);
  const [unread] = units.flatMap((unit) => unit.unread);
  if (unread && !allowUnread)
    throw new Error(`cannot read ${unread.name}, line ${unread.cause.line}: ${unread.reason}`);
  const programs = link(units);
  return programs.find(({ name }) => name !== "") ?? programs[0];
}
