/** Picks from a compiler's arguments those that change how a file reads. All others are passed over. */
import { join, resolve } from "node:path";
import { emptyFlags, type UnitFlags } from "../../frontend/preprocessor/flags";
import { type Toolchain, toolchainOf } from "./cross-compiler";
import { exists, realPath } from "./paths";
import { systemFolders } from "./system-headers";

/** Options with a value, which is attached or is the next argument. A longer name comes before its prefix. */
const VALUED_NAMES = [
  ["-I", "--include-directory", "-iquote", "-isystem", "-idirafter", "-isysroot", "--sysroot"],
  ["-include-pch", "-include", "--include", "-imacros", "--preinclude"],
  ["-D", "--define-macro", "-U", "--undefine-macro", "-std=", "--std", "-x"],
  // These are only listed so that their values are not taken for options.
  ["-o", "-MF", "-MT", "-MQ", "-Xlinker"],
].flat();
const VALUED = new RegExp(`^(${VALUED_NAMES.join("|")})(.*)`, "s");
const SYNONYMS: Record<string, string> = {
  "--include-directory": "-I",
  "--include": "-include",
  "-imacros": "-include",
  "--preinclude": "-include",
  "--define-macro": "-D",
  "--undefine-macro": "-U",
  "-isysroot": "--sysroot",
  "--std": "-std=",
};
const SHORTHANDS: Record<string, string[]> = {
  "-ansi": ["-std=c90"],
  "-pthread": ["-D_REENTRANT"],
  "-fopenmp": ["-D_OPENMP=201511"],
  "-Xclang": [],
  "-Xpreprocessor": [],
};
/** Intel's compilers also take `-x` for a processor, as in `-xHost` and `-xCORE-AVX2`. */
const LANGUAGE = /^(?:c|c\+\+|objective-c.*|assembler.*|ada|d|go|cuda|hip|cl|f\d\d.*|.*-header|.*cpp-output)$/;
const MICROSOFT_COMPILER = /(?:^|[\\/])(?:clang-)?cl(?:\.exe)?$/i;
/** Microsoft's options begin with a slash or a dash. */
const FROM_MICROSOFT: [RegExp, string][] = [
  [/^\/(?=[IDU])/, "-"],
  [/^[/-]FI/, "-include"],
  [/^[/-](?:external:I|imsvc)/, "-isystem"],
  [/^[/-]std:(?=c\d)/, "-std="],
  [/^[/-]TC$/, "-xc"],
  [/^[/-]TP$/, "-xc++"],
  // It chooses a runtime library there, and takes no value.
  [/^-MT$/, ""],
];

export class CompilerOptions {
  private readonly options: { name: string; value: string }[] = [];
  private readonly usesSystemHeaders: boolean;
  private readonly toolchain: Toolchain;

  constructor(
    args: string[],
    /** Where the compiler runs. */
    private readonly folder: string,
  ) {
    const plain = inGccSpelling(args);
    this.toolchain = toolchainOf(args);
    this.usesSystemHeaders = !plain.includes("-nostdinc");
    for (let at = 0; at < plain.length; at++) {
      const [, name, attached] = VALUED.exec(plain[at]) ?? [];
      if (name === undefined) continue;
      let value = name.startsWith("--") ? attached.replace(/^=/, "") : attached;
      if (attached === "") value = plain[++at];
      if (value) this.options.push({ name: SYNONYMS[name] ?? name, value });
    }
  }

  /** What `-x` says, such as "c" or "c++". */
  get language(): string | undefined {
    return this.values("-x").findLast((language) => LANGUAGE.test(language));
  }

  flags(): UnitFlags {
    const sysroot = this.values("--sysroot").at(-1);
    const top = sysroot === undefined ? undefined : resolve(this.folder, sysroot);
    // A leading "=" stands for the sysroot.
    const folderNamed = (name: string): string =>
      name.startsWith("=") ? join(top ?? "/", name.slice(1)) : resolve(this.folder, name);
    const folders = (option: string): string[] => this.values(option).map((name) => realPath(folderNamed(name)));
    const system = this.usesSystemHeaders ? systemFolders(top, this.toolchain) : [];
    return {
      ...emptyFlags(),
      ...this.macros(),
      includes: folders("-I"),
      quoteIncludes: folders("-iquote"),
      systemIncludes: [...folders("-isystem"), ...system, ...folders("-idirafter")],
      forcedIncludes: this.values("-include").map((name) => {
        // The compiler looks in its own folder first, then where it looks for any header.
        const path = resolve(this.folder, name);
        return exists(path) ? path : name;
      }),
      standard: this.values("-std=").findLast((standard) => !standard.includes("++")),
      target: this.toolchain.target,
      ...(this.toolchain.unknown && { foreignTarget: this.toolchain.unknown }),
    };
  }

  private values(option: string): string[] {
    return this.options.filter(({ name }) => name === option).map(({ value }) => value);
  }

  /** The last word on each macro counts. */
  private macros(): Pick<UnitFlags, "defines" | "undefines"> {
    const options = this.options.filter(({ name }) => name === "-D" || name === "-U");
    const last = [...new Map(options.map((option) => [macroNameOf(option.value), option])).values()];
    return {
      defines: last.filter(({ name }) => name === "-D").map(({ value }) => value),
      undefines: last.filter(({ name }) => name === "-U").map(({ value }) => value),
    };
  }
}

export function macroNameOf(define: string): string {
  return define.split(/[=(]/, 1)[0];
}

function inGccSpelling(args: string[]): string[] {
  const isMicrosoft = args.slice(0, 2).some((program) => MICROSOFT_COMPILER.test(program));
  return args.flatMap((argument) => {
    if (Object.hasOwn(SHORTHANDS, argument)) return SHORTHANDS[argument];
    if (argument.startsWith("-Wp,")) return argument.split(",").slice(1);
    const translation = isMicrosoft ? FROM_MICROSOFT.find(([pattern]) => pattern.test(argument)) : undefined;
    return translation ? argument.replace(...translation) : argument;
  });
}
