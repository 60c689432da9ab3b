/** Finds the functions that run in a role although no known call registers them, by a platform's `handlers`. */
import { append, obtain, unique } from "../../../../shared/src/collections";
import type { Cfg, Expression, Instruction, SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import { libraryRow } from "../../model/model";
import type { HandlerRule, Platform, Role } from "../../model/steps";
import { calleeOf, callsIn } from "../adoption/lock-wrappers";
import type { PlatformCall } from "./calls";
import { bare, rootOf } from "./expressions";

/** An instruction that passes or stores the address of a function or a variable. */
export interface Mention {
  owner: SymbolId;
  instruction: Instruction;
  /** Among the arguments of a call. */
  position: number;
}

export interface Handler {
  routine: SymbolId;
  role: Role;
  platform: Platform;
  /** Where it, or its table, is handed over. With no such place it runs from the start. */
  mentions: Mention[];
}

/** How many calls may lie between a handler and the call that tells it. */
const MOST_HELPERS = 2;
/** A function with one of these steps is written to run in a task, or in either. */
const STEPS_OF_TASKS = ["sleep", "take", "post", "test-context", "create-thread", "allocate"];

const patterns = new Map<string, RegExp>();
const mentionsByCfg = new WeakMap<Cfg, [SymbolId, Mention][]>();

export function matches(pattern: string, name: string): boolean {
  const compile = (): RegExp => {
    const parts = pattern.split("*").map((part) => part.replace(/\W/g, "\\$&"));
    return new RegExp(`^${parts.join(".*")}$`);
  };
  return obtain(patterns, pattern, compile).test(name);
}

export function isForHandlers({ handlers = [] }: Platform, name: string): boolean {
  return handlers.some(({ calling }) => calling !== undefined && matches(calling, name));
}

function symbolIn(written: Expression): SymbolId | undefined {
  const value = bare(written);
  if (value.kind === "function") return value.symbol;
  const root = value.kind === "address" ? rootOf(value.place) : undefined;
  return root?.kind === "global" ? root.symbol : undefined;
}

function mentionsIn({ symbol: owner, blocks }: Cfg): [SymbolId, Mention][] {
  return blocks
    .flatMap(({ instructions }) => instructions)
    .flatMap((instruction) => {
      const stored = instruction.kind === "assign" ? [instruction.value] : [];
      const values = instruction.kind === "call" ? instruction.arguments : stored;
      return values.flatMap((value, position): [SymbolId, Mention][] => {
        const symbol = symbolIn(value);
        return symbol === undefined ? [] : [[symbol, { owner, instruction, position }]];
      });
    });
}

export class HandlerSearch {
  private readonly callers = new Map<SymbolId, SymbolId[]>();
  private readonly mentions = new Map<SymbolId, Mention[]>();

  constructor(
    private readonly program: Program,
    private readonly calls: Map<Instruction, PlatformCall>,
  ) {
    for (const { cfg } of program.functions.values()) {
      for (const callee of unique(callsIn(cfg).map(calleeOf))) append(this.callers, callee, cfg.symbol);
      for (const [symbol, mention] of obtain(mentionsByCfg, cfg, () => mentionsIn(cfg))) {
        append(this.mentions, symbol, mention);
      }
    }
  }

  /** The first rule that fits a function gives its role. */
  find(platforms: Platform[]): Handler[] {
    const found = new Map<SymbolId, Handler>();
    for (const platform of platforms) {
      for (const role of platform.handlers ?? []) {
        for (const [routine, mentions] of this.fitting(role, platform)) {
          if (!found.has(routine)) found.set(routine, { routine, role, platform, mentions });
        }
      }
    }
    return [...found.values()];
  }

  private fitting({ name, calling, member }: HandlerRule, platform: Platform): [SymbolId, Mention[]][] {
    if (member !== undefined) return this.inTables(member);
    if (calling !== undefined) return this.callingHandlersOnly(calling, platform);
    const isNamed = (symbol: SymbolId): boolean => matches(name!, nameOf(symbol)) && !this.callers.has(symbol);
    const isFree = (symbol: SymbolId): boolean => !this.mentionsOf(symbol).some((each) => this.isKnown(each));
    return [...this.program.functions.keys()]
      .filter((symbol) => isNamed(symbol) && isFree(symbol))
      .map((symbol) => [symbol, []]);
  }

  private inTables(pattern: string): [SymbolId, Mention[]][] {
    return [...this.program.variables.values()].flatMap(({ variable }) =>
      variable.initializer.flatMap((item): [SymbolId, Mention[]][] => {
        if (item.kind !== "assign" || item.target.kind !== "field") return [];
        const value = bare(item.value);
        if (value.kind !== "function" || !this.program.functions.has(value.symbol)) return [];
        const { record, name } = item.target.field;
        const fits = matches(pattern, `${nameOf(record).replace(/^struct /, "")}.${name}`);
        return fits ? [[value.symbol, this.mentionsOf(variable.symbol).slice(0, 1)]] : [];
      }),
    );
  }

  private callingHandlersOnly(pattern: string, platform: Platform): [SymbolId, Mention[]][] {
    const ofTasks = new Set<SymbolId>();
    for (const { owner, declaration } of this.calls.values()) {
      const isOfTask = declaration.steps.some(({ kind }) => STEPS_OF_TASKS.includes(kind));
      if (isOfTask && !isForHandlers(platform, declaration.name)) ofTasks.add(owner);
    }
    const reached = new Set<SymbolId>();
    let level = [...this.callers.keys()].filter((symbol) => matches(pattern, nameOf(symbol)));
    for (let depth = 0; depth <= MOST_HELPERS; depth++) {
      level = level.flatMap((symbol) => this.callers.get(symbol) ?? []).filter((symbol) => !ofTasks.has(symbol));
      for (const symbol of level) reached.add(symbol);
    }
    return [...reached].flatMap((symbol): [SymbolId, Mention[]][] => {
      const mentions = this.mentionsOf(symbol);
      if (mentions.some((each) => this.isKnown(each))) return [];
      return mentions.length > 0 || !this.callers.has(symbol) ? [[symbol, mentions]] : [];
    });
  }

  private mentionsOf(symbol: SymbolId): Mention[] {
    return this.mentions.get(symbol) ?? [];
  }

  /** The model says how a function that is passed here runs. */
  private isKnown({ instruction }: Mention): boolean {
    if (instruction.kind !== "call") return false;
    return this.calls.has(instruction) || libraryRow(nameOf(calleeOf(instruction))) !== undefined;
  }
}
