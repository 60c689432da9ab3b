/** Guesses the macros and headers that a tree's build system would make for Linux, with threads switched on. */
import { basename, dirname, join, relative, sep } from "node:path";
import { unique } from "../../../../../shared/src/collections";
import { isBorrowedFolder } from "../../../frontend/linking/folders";
import type { StandIn } from "../../../frontend/preprocessor/flags";
import { macroNameOf } from "../compiler-options";
import { BUILD_FOLDER } from "../database";
import { textOrNothing } from "../directives";
import { isInside } from "../paths";
import type { SourceTree } from "../source-tree";
import { isNamedForOtherSystem } from "../systems";
import { configuresProject } from "./build-files";
import { Likelihood, asksForThreads, bySubject, isDenial } from "./likelihood";
import { type BuildRecord, COMMON_FLAGS, type Definition, type Generation } from "./script";
import { hasHeader, sizeNamedBy, systemHas, USUAL_HEADERS } from "./system-features";
import { fillTemplate, headerMadeFrom, type TemplateValues } from "./templates";

const ALWAYS_FOUND = [
  "_GNU_SOURCE",
  "_FILE_OFFSET_BITS=64",
  "STDC_HEADERS",
  "HAVE_PTHREAD",
  "HAVE_LIBPTHREAD",
  ...USUAL_HEADERS.map((name) => `HAVE_${name.toUpperCase().replace(/\W/g, "_")}`),
];
/** Assertions tell which locks are held, so they stay. The others would change what the system's headers declare. */
const NEVER_DEFINED = /^(?:NDEBUG|_FORTIFY_SOURCE|_POSIX_C?_?SOURCE|_XOPEN_SOURCE|[a-z_]+)$/;
const LITTLE_ENDIAN = /\w_LITTLE_ENDIAN$|ENDIAN_LITTLE$/;

export class GuessedConfiguration implements TemplateValues {
  /** The headers that the build would generate, and has not. */
  readonly standIns: StandIn[] = [];
  private readonly definitions: Definition[];
  /** Of the macros for generated headers. */
  private readonly macros = new Map<string, string>();
  /** What the build's tests would find, if they have not been run. */
  private readonly found: string[] = [];

  constructor(
    private readonly record: BuildRecord,
    private readonly tree: SourceTree,
    private readonly top: string,
  ) {
    const common = record.variables.reachedFrom(COMMON_FLAGS);
    const widened = (it: Definition): Definition =>
      it.holder && common.has(it.holder) ? { ...it, scope: "folder" } : it;
    // The options of a borrowed project's own targets are for a build that this one may never run.
    const isIdle = ({ scope, folder }: Definition): boolean =>
      scope === "target" && relative(top, folder).split(sep).some(isBorrowedFolder);
    this.definitions = record.definitions
      .filter((it) => !isIdle(it))
      .map(widened)
      .filter((it) => isTaken(it) || isForCheckedFeature(it, record));
    for (const { name, value, scope } of this.definitions) {
      if (scope === "header" && !this.macros.has(name)) this.macros.set(name, value);
    }
    for (const generation of record.generations) this.addGenerated(generation);
    for (const file of tree.files) {
      const header = isNamedForOtherSystem(file, top) ? undefined : headerMadeFrom(file);
      if (header !== undefined) this.addStandIn(header, file);
    }
    const hasBuildSystem = tree.files.some((file) => dirname(file) === top && configuresProject(file));
    if (hasBuildSystem && !this.isConfigured()) {
      this.found = unique([...ALWAYS_FOUND, ...[...tree.features()].filter(systemHas).sort()]);
    }
  }

  /** The `-D` options for the files in a folder. */
  definesFor(folder: string): string[] {
    const writesHeader = this.record.generations.length > 0;
    const options = new Map<string, string>();
    for (const { name, value, scope, folder: origin } of this.definitions) {
      // Without a header to write to, Autoconf passes its macros as options.
      const isOption = scope !== "header" || !writesHeader;
      if (isOption && isInside(folder, origin) && !options.has(name)) options.set(name, `${name}=${value}`);
    }
    return [...this.found.filter((define) => !options.has(macroNameOf(define))), ...options.values()];
  }

  macro(name: string): string | undefined {
    const known = this.macros.get(name) ?? sizeNamedBy(name)?.toString();
    if (known !== undefined || NEVER_DEFINED.test(name)) return known;
    if (systemHas(name) || ALWAYS_FOUND.includes(name) || (asksForThreads(name) && !isProbe(name))) return "1";
    const isOn = (this.record.settings.get(name.toLowerCase()) ?? Likelihood.Off) >= Likelihood.On;
    if (!isOn || bySubject(name) === Likelihood.Foreign) return undefined;
    return this.record.values.get(name)?.replace(/^(?:on|true|yes)$/i, "1") ?? "1";
  }

  variable(name: string): string | undefined {
    return this.macro(name) ?? this.record.values.get(name);
  }

  private isConfigured(): boolean {
    if (this.standIns.some(({ path }) => basename(path) === "config.h")) return false;
    return this.tree.endingIn("config.h").some((file) => !isNamedForOtherSystem(file, this.top));
  }

  private addGenerated({ output, template, folder }: Generation): void {
    const templates = template ? this.tree.endingIn(template) : [];
    const own = templates.find((file) => isInside(file, folder));
    // A path with folders in it may start at the project's top.
    const fromTop = template?.includes("/") ? templates.find((file) => file === join(this.top, template)) : undefined;
    const base = own === undefined && fromTop !== undefined ? this.top : folder;
    if (/^\w/.test(basename(output))) this.addStandIn(join(base, output), own ?? fromTop);
  }

  private addStandIn(path: string, template: string | undefined): void {
    // A replacement for a header of the system is only generated where that is lacking.
    if (hasHeader(basename(path))) return;
    const isMade = (file: string): boolean =>
      file === path || BUILD_FOLDER.test(relative(this.top, file).split(sep)[0]);
    if (this.tree.endingIn(basename(path)).some(isMade) || this.standIns.some((other) => other.path === path)) return;
    if (template !== undefined)
      this.standIns.push({ path, template, text: fillTemplate(textOrNothing(template), this) });
    else this.standIns.push({ path, text: this.plainHeader() });
  }

  private plainHeader(): string {
    const sizes = ["INT", "LONG", "LONG_LONG", "SIZE_T", "VOID_P"].map((type) => `SIZEOF_${type}`);
    const names = new Set([...sizes, ...this.macros.keys()]);
    return [...names].map((name) => `#define ${name} ${this.macro(name)}\n`).join("");
  }
}

/** The macro says what a test of the system has found. */
function isProbe(name: string): boolean {
  return name.includes("HAVE_");
}

/** The sources of an optional feature are checked like all others, so the code that uses them must be switched on. */
function isForCheckedFeature({ name, scope, likelihood, options }: Definition, { features }: BuildRecord): boolean {
  const isOptional = scope === "header" && likelihood === Likelihood.Off && options.length > 0;
  return isOptional && !isDenial(name) && !isProbe(name) && options.some((option) => features.has(option));
}

function isTaken({ name, value, scope, likelihood }: Definition): boolean {
  if (likelihood === Likelihood.Foreign || NEVER_DEFINED.test(name)) return false;
  if (value !== "0" && (isProbe(name) ? systemHas(name) : asksForThreads(name))) return true;
  if (LITTLE_ENDIAN.test(name)) return value !== "0";
  // A switch for one target, such as its tests', would be wrong for the others. A number seldom is.
  if (scope === "target" && value === "1") return false;
  if (value === "0")
    return !asksForThreads(name) && likelihood >= (scope === "header" ? Likelihood.Maybe : Likelihood.On);
  return likelihood >= (value === "1" && isDenial(name) ? Likelihood.Native : Likelihood.On);
}
