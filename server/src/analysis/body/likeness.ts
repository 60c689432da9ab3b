/** Tells whether two versions of a function are the same to the analysis, apart from where their tokens stand. */
import { obtain } from "../../../../shared/src/collections";
import type { Cfg, Instruction, Span } from "../../frontend/cfg";
import { isTerm } from "../terms";
import type { Body } from "./body";

export interface Renumbering {
  /** For each span of the one version, by `keyOfSpan`, that of the other. */
  spans: Map<string, Span>;
  /** The same by token. Jumps are left out, since they borrow the last token of whatever comes before them. */
  first: Map<number, number>;
  last: Map<number, number>;
}

export function keyOfSpan({ first, last }: Span): string {
  return `${first} ${last}`;
}

type Fields = Record<string, unknown>;

/** Undefined if they differ. A skipped statement, an unused local and the text of a message make no difference. */
export function renumberingOf(before: Body, after: Body): Renumbering | undefined {
  const comparison = new Comparison(before.cfg, after.cfg);
  const isAlike = before.events.length === after.events.length && comparison.same(essenceOf(before), essenceOf(after));
  return isAlike && keepsOrder(comparison.tokens) ? comparison.tokens : undefined;
}

/** All that the analysis looks at. Of the CFG, that is its head, its calls and the shape of its blocks. */
function essenceOf(body: Body): unknown {
  const { cfg } = body;
  return {
    ...body,
    locals: [...body.locals].map(([term, index]) => [term, cfg.locals[index]]),
    cfg: {
      ...cfg,
      halfReadCalls: undefined,
      locals: cfg.locals.slice(0, cfg.parameterCount),
      blocks: cfg.blocks.map(({ instructions, terminator }) => [terminator.kind, instructions.flatMap(outlineOfCall)]),
    },
  };
}

function outlineOfCall(instruction: Instruction): unknown[] {
  if (instruction.kind !== "call") return [];
  const { first, last, callee, arguments: values, result } = instruction;
  return [{ first, last }, callee.kind, values.map(({ type }) => type.kind), result === undefined];
}

function keepsOrder({ first, last }: Renumbering): boolean {
  const pairs = [...first, ...last].sort(([a], [b]) => a - b);
  return pairs.slice(1).every(([old, now], index) => {
    const [previousOld, previousNow] = pairs[index];
    return old === previousOld ? now >= previousNow : now > previousNow;
  });
}

function isSpan(fields: Fields): fields is Fields & Span {
  return typeof fields.first === "number" && typeof fields.last === "number";
}

class Comparison {
  readonly tokens: Renumbering = { spans: new Map(), first: new Map(), last: new Map() };
  /** Events and loops are referred to from several places. */
  private readonly compared = new Map<object, object>();

  constructor(
    private readonly before: Cfg,
    private readonly after: Cfg,
  ) {}

  same(a: unknown, b: unknown): boolean {
    if (Object.is(a, b)) return true;
    if (typeof a !== "object" || typeof b !== "object" || !a || !b || isTerm(a)) return false;
    if (this.compared.get(a) === b) return true;
    this.compared.set(a, b);
    if (Array.isArray(a)) return Array.isArray(b) && this.sameLists(a, b);
    if (a instanceof Map || a instanceof Set) return this.sameLists([...a], [...(b as Iterable<unknown>)]);
    return this.sameFields(a as Fields, b as Fields);
  }

  private sameLists(a: unknown[], b: unknown[]): boolean {
    return a.length === b.length && a.every((item, index) => this.same(item, b[index]));
  }

  private sameFields(a: Fields, b: Fields): boolean {
    if (a.kind !== b.kind) return false;
    for (const key in b) if (!(key in a) && b[key] !== undefined) return false;
    for (const key in a) if (!this.sameField(key, a, b)) return false;
    return !isSpan(a) || (isSpan(b) && this.pair(a, b, a.kind === "jump"));
  }

  private sameField(key: string, a: Fields, b: Fields): boolean {
    const [one, other] = [a[key], b[key]];
    if (typeof one !== "number" || typeof other !== "number") return this.same(one, other);
    if ((key === "first" || key === "last") && isSpan(a)) return true;
    const isLocal = key === "index" && a.kind === "local";
    return isLocal ? this.same(this.before.locals[one], this.after.locals[other]) : Object.is(one, other);
  }

  /** False if the old span, or one of its ends, already has another counterpart. */
  private pair(old: Span, { first, last }: Span, isJump: boolean): boolean {
    const { tokens } = this;
    const known = obtain(tokens.spans, keyOfSpan(old), () => ({ first, last }));
    if (known.first !== first || known.last !== last) return false;
    return (
      isJump ||
      (obtain(tokens.first, old.first, () => first) === first && obtain(tokens.last, old.last, () => last) === last)
    );
  }
}
