/** What the readers of all build languages share: the branches that they are in, and a record of what they meet. */
import { unique } from "../../../../../shared/src/collections";
import { judge } from "./conditions";
import { Likelihood, byLiteral, not } from "./likelihood";
import { Variables } from "./variables";

/** Where a macro goes: to a generated header, to every file of the folder, or to some target's files. */
export type Scope = "header" | "folder" | "target";

export interface Definition {
  /** With its parameters, if it has any. */
  name: string;
  value: string;
  scope: Scope;
  folder: string;
  likelihood: Likelihood;
  /** The variable that holds it as a `-D` option. */
  holder?: string;
  /** The options that the conditions around it test, and that are off by default. */
  options: string[];
}

/** A C file, a pattern such as `os/*.c`, or a folder that ends in a slash. */
export interface Mention {
  path: string;
  folder: string;
  /** The variable or the target that it is a part of. */
  list?: string;
  likelihood: Likelihood;
  options: string[];
}

/** The paths are as written, but without the variables that they start with. */
export interface Generation {
  output: string;
  template?: string;
  folder: string;
}

/** What the build files of one tree say. */
export class BuildRecord {
  readonly definitions: Definition[] = [];
  readonly mentions: Mention[] = [];
  readonly generations: Generation[] = [];
  /** Of variables and options, by `settingName`. */
  readonly settings = new Map<string, Likelihood>();
  /** For a variable that is worked out from options which are off: those options. */
  readonly origins = new Map<string, string[]>();
  /** The options that add sources to the build. */
  readonly features = new Set<string>();
  /** Of variables that hold one plain word. */
  readonly values = new Map<string, string>();
  readonly variables = new Variables();
  /** What the build installs: files, and with `whole` the folders whose contents it does. */
  readonly installs: { text: string; folder: string; whole: boolean }[] = [];
  /** It makes a library that may be for others, and not only for its own programs. */
  makesLibrary = false;
}

interface Branch {
  outer: Likelihood;
  outerOptions: string[];
  /** That one of the earlier alternatives is taken. */
  earlier: Likelihood;
}

/** Stands for all the variables and commands whose options every file gets. */
export const COMMON_FLAGS = "common_flags";

const SOURCE = /[\w./*+-]*[\w*]\.(?:c|l?o)\b(?![.+])/g;
const DEFINE_OPTION = /(?:^|[\s"'=([])-D([A-Za-z_]\w*)(=[\w.]+(?=$|[\s"')\]]))?(?=$|[\s"')\]])/g;

function settingName(name: string): string {
  return name.toLowerCase().replaceAll("-", "_");
}

/** What follows the last variable or parent folder in a path. */
export function knownEndOf(path: string): string {
  return path.replace(/^.*(?:[})@]|\$\w+|\.\.)/, "").replace(/^\.?\//, "");
}

export class Script {
  private readonly branches: Branch[] = [];
  /** The options that are off, among those tested by the open branches and by the condition that was judged last. */
  private options: string[] = [];
  private tested: string[] = [];

  constructor(
    private readonly record: BuildRecord,
    private readonly folder: string,
    /** That the build comes to the statement which is being read. */
    private reach: Likelihood,
  ) {}

  judge(condition: string): Likelihood {
    const { settings, origins } = this.record;
    this.tested = [];
    return judge(condition, (name) => {
      const key = settingName(name);
      if (settings.get(key) === Likelihood.Off) this.tested.push(...(origins.get(key) ?? [key]));
      return settings.get(key);
    });
  }

  /** `if`. Without a condition, it opens a choice whose first alternative is yet to come. */
  open(condition = Likelihood.Foreign): void {
    this.branches.push({ outer: this.reach, outerOptions: this.options, earlier: Likelihood.Foreign });
    this.alternative(condition);
  }

  /** `elif`, or without a condition `else`. */
  alternative(condition = Likelihood.Native): void {
    const branch = this.branches.at(-1);
    if (branch === undefined) return;
    this.reach = Math.min(branch.outer, not(branch.earlier), condition);
    this.options = [...branch.outerOptions, ...this.tested.splice(0)];
    branch.earlier = Math.max(branch.earlier, condition);
  }

  close(): void {
    const branch = this.branches.pop();
    if (branch === undefined) return;
    this.reach = branch.outer;
    this.options = branch.outerOptions;
  }

  /** Reads something that happens under a condition. Branches that it leaves open end with it. */
  within(condition: Likelihood, read: () => void): void {
    const { reach, options } = this;
    const outer = this.branches.splice(0);
    this.reach = Math.min(reach, condition);
    this.options = [...options, ...this.tested.splice(0)];
    read();
    this.reach = reach;
    this.options = options;
    this.branches.splice(0, this.branches.length, ...outer);
  }

  /** Gives a variable a value, which counts as true unless it is a word for false or has variables in it. */
  assign(name: string, value: string): void {
    const isPlain = !/[$`@]/.test(value);
    this.set(name, byLiteral(value) ?? (isPlain ? Likelihood.On : Likelihood.Maybe));
    const { values } = this.record;
    const counts = this.reach >= Likelihood.On || (this.reach === Likelihood.Maybe && !values.has(name));
    if (counts && /^[\w.]+$/.test(value)) values.set(name, value);
  }

  set(name: string, likelihood: Likelihood): void {
    const { settings, origins } = this.record;
    const key = settingName(name);
    const before = settings.get(key);
    const options = [...this.tested.splice(0), ...(this.reach === Likelihood.Off ? this.options : [])];
    if (options.length > 0) origins.set(key, unique([...(origins.get(key) ?? []), ...options]));
    if (this.reach >= Likelihood.On) settings.set(key, likelihood);
    else if (this.reach === Likelihood.Maybe && before !== likelihood) settings.set(key, Likelihood.Maybe);
    else if (before === undefined) settings.set(key, this.reach === Likelihood.Off ? Likelihood.Off : Likelihood.Maybe);
  }

  /** Notes words that a variable may hold. */
  extend(name: string, words: string): void {
    if (this.reach !== Likelihood.Foreign) this.record.variables.add(name, words);
  }

  install(text: string, whole = false): void {
    if (this.reach !== Likelihood.Foreign) this.record.installs.push({ text, folder: this.folder, whole });
  }

  makeLibrary(): void {
    this.record.makesLibrary ||= this.reach !== Likelihood.Foreign;
  }

  define(name: string, value: string, scope: Scope, holder?: string): void {
    const { folder, reach, options } = this;
    this.record.definitions.push({ name, value, scope, folder, holder, likelihood: reach, options });
  }

  /** Takes the `-D` options among a statement's words. */
  defineOptionsIn(text: string, scope: Scope, holder?: string): void {
    for (const [, name, value = "=1"] of text.matchAll(DEFINE_OPTION)) this.define(name, value.slice(1), scope, holder);
    if (scope === "folder") this.extend(COMMON_FLAGS, text);
  }

  mention(path: string, list?: string): void {
    this.record.mentions.push({ path, list, folder: this.folder, likelihood: this.reach, options: this.options });
  }

  /** Takes the C files among a statement's words. An object file stands for its source. */
  mentionSourcesIn(text: string, list?: string): void {
    for (const word of text.split(/[\s,'"]+/)) {
      for (const path of word.length < 300 ? (word.match(SOURCE) ?? []) : [])
        this.mention(path.replace(/l?o$/, "c"), list);
    }
  }

  generate(named: string, template?: string): void {
    const isVariable = /^\$\{\w+\}$/.test(named);
    const output = isVariable ? this.record.variables.expand(named).at(-1)! : named;
    if (this.reach === Likelihood.Foreign || !output.endsWith(".h")) return;
    this.record.generations.push({
      output: knownEndOf(output),
      template: template && knownEndOf(template),
      folder: this.folder,
    });
  }
}
