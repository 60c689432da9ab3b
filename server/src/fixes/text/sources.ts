/** The files and functions of one program, each read when a fix first asks for it. */
import { obtain, unique } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import { refuse } from "../refusal";
import { FunctionSource } from "./function-source";
import { SourceFile, wordsOf } from "./source-file";

/** What the workspace knows beyond one program. */
export interface Surroundings {
  /** All of the project's programs, since they may share files. */
  programs: Program[];
  textOf(file: string): string | undefined;
  /** The files that a translation unit reads, itself included. */
  readsOf(unit: string): string[];
  /** False for system headers, and other files that are not the project's to change. */
  isOwn(file: string): boolean;
}

export class Sources {
  private readonly files = new Map<string, SourceFile>();
  private readonly functions = new Map<string, FunctionSource>();
  private readonly companions = new Map<string, string[]>();
  private readonly visible = new Map<string, boolean>();
  private readonly words = new Map<string, Set<string>>();

  constructor(
    readonly program: Program,
    readonly surroundings: Surroundings,
  ) {}

  file(path: string): SourceFile {
    return obtain(this.files, path, () => {
      return new SourceFile(path, this.surroundings.textOf(path) ?? refuse(`${path} cannot be read`));
    });
  }

  /** The copies that several units make of a header's static function are one here. */
  functionOf(symbol: SymbolId): FunctionSource {
    const definition = this.program.functions.get(symbol) ?? refuse(`${nameOf(symbol)} is not a function`);
    const { file, positions } = definition.placement;
    return obtain(this.functions, `${file}:${positions[0]}:${positions[1]}`, () => {
      return new FunctionSource(this.file(file), definition);
    });
  }

  /** The units, of any program, that read a file. */
  readersOf(path: string): string[] {
    const units = unique(this.surroundings.programs.flatMap((program) => program.units));
    return units.filter((unit) => this.surroundings.readsOf(unit).includes(path));
  }

  /** The other files that every reader of this one reads too. */
  companionsOf(path: string): string[] {
    return obtain(this.companions, path, () => {
      const [first = [], ...others] = this.readersOf(path).map((unit) => this.surroundings.readsOf(unit));
      return first.filter((file) => file !== path && others.every((reads) => reads.includes(file)));
    });
  }

  /** The project's files in which a word stands, comments and macros included. */
  filesWith(word: string): SourceFile[] {
    const own = this.allPaths().filter((path) => this.surroundings.isOwn(path));
    return own
      .sort()
      .filter((path) => this.mentions(path, word))
      .map((path) => this.file(path));
  }

  /** Whether a function can use a global name: its file has used it before, or a header of that file does. */
  canSee(user: FunctionSource, name: string): boolean {
    return obtain(this.visible, `${user.cfg.symbol} ${name}`, () => this.isDeclaredFor(user, name));
  }

  private isDeclaredFor(user: FunctionSource, name: string): boolean {
    const { file, body } = user;
    if (user.hasLocal(name)) return false;
    const isEarlier = ({ start }: { start: number }): boolean => start < body.end;
    if (file.tokens.some((token) => token.text === name && isEarlier(token))) return true;
    if (file.directives.some((each) => isEarlier(each) && wordsOf(each.text)[1] === name)) return true;
    // What the including file declares may come too late for a header.
    const isUnit = this.program.units.includes(file.path);
    return isUnit && this.companionsOf(file.path).some((path) => this.mentions(path, name));
  }

  /** `wanted`, or that with a number, such that no file of any program has it. */
  freshName(wanted: string, taken: string[] = []): string {
    const paths = this.allPaths();
    return numbered(wanted, (name) => taken.includes(name) || paths.some((path) => this.mentions(path, name)));
  }

  private allPaths(): string[] {
    const { programs, readsOf } = this.surroundings;
    return unique(programs.flatMap(({ units }) => units.flatMap(readsOf)));
  }

  private mentions(path: string, word: string): boolean {
    const text = this.surroundings.textOf(path) ?? "";
    return text.includes(word) && obtain(this.words, path, () => new Set(wordsOf(text))).has(word);
  }
}

export function numbered(wanted: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = `${wanted}${number}`;
  return name;
}
