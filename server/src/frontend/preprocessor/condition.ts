/** Evaluates the expression of an `#if`, in 64-bit arithmetic, by precedence climbing. */

import { characterLiteral } from "../syntax/literals";
import { type Gap, IS_LINE_NUMBER } from "../tokens";
import type { Expander } from "./expander";
import { featureValue, isFeatureTest } from "./features";
import { MAX_NESTING } from "./limits";
import { END, type Token } from "./token";

export interface ConditionHost {
  isDefined(name: Token): boolean;
  /** `operand` is what stands between the parentheses of `__has_include`. */
  hasInclude(operand: Token[], next: boolean): boolean;
  note(message: string, at: Token, gap?: Gap): void;
}

interface Value {
  number: bigint;
  unsigned: boolean;
}

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, index) => level.split(" ").map((text) => [text, index] as const)));
const INTEGER = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?(?:l{0,2}|wb)|(?:l{1,2}|wb)u)$/;

class Malformed extends Error {}

/** A malformed condition is noted, and false. */
export function evaluateCondition(directive: Token, tokens: Token[], expander: Expander, host: ConditionHost): boolean {
  return expander.withinDirective(tokens, () => {
    try {
      return new Condition(expander, host).evaluate();
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      host.note(`this #${directive.word.text} is taken as false: ${error.message}`, directive, { kind: "unread-code" });
      return false;
    }
  });
}

class Condition {
  private token = END;
  private depth = 0;

  constructor(
    private readonly expander: Expander,
    private readonly host: ConditionHost,
  ) {}

  evaluate(): boolean {
    this.advance();
    const value = this.sequence(true);
    if (this.token !== END) throw this.unexpected();
    return value.number !== 0n;
  }

  private advance(): Token {
    const { token } = this;
    this.token = this.expander.next();
    return token;
  }

  private accept(text: string): boolean {
    if (this.token.word.text !== text) return false;
    this.advance();
    return true;
  }

  private unexpected(): Malformed {
    return new Malformed(this.token === END ? "it is incomplete" : `${this.token.word.text} is not expected`);
  }

  private nested(read: () => Value): Value {
    if (++this.depth > MAX_NESTING) throw new Malformed(`it nests more than ${MAX_NESTING} deep`);
    const value = read();
    this.depth--;
    return value;
  }

  /** `live` is false in an operand that a short circuit leaves out. */
  private sequence(live: boolean): Value {
    let value = this.conditional(live);
    while (this.accept(",")) value = this.conditional(live);
    return value;
  }

  private conditional(live: boolean): Value {
    const test = this.binary(0, live);
    if (!this.accept("?")) return test;
    const holds = test.number !== 0n;
    const yes = this.nested(() => this.sequence(live && holds));
    if (!this.accept(":")) throw this.unexpected();
    const no = this.nested(() => this.conditional(live && !holds));
    return wrap(holds ? yes.number : no.number, yes.unsigned || no.unsigned);
  }

  private binary(lowest: number, live: boolean): Value {
    let left = this.unary(live);
    for (;;) {
      const level = PRECEDENCE.get(this.token.word.text);
      if (level === undefined || level < lowest) return left;
      const operator = this.advance().word.text;
      const decided = operator === (left.number === 0n ? "&&" : "||");
      const right = this.binary(level + 1, live && !decided);
      const dividesByZero = (operator === "/" || operator === "%") && right.number === 0n;
      if (dividesByZero && live) throw new Malformed("it divides by zero");
      left = dividesByZero ? wrap(0n, left.unsigned || right.unsigned) : apply(operator, left, right);
    }
  }

  private unary(live: boolean): Value {
    const { text } = this.token.word;
    if (this.accept("(")) {
      const value = this.nested(() => this.sequence(live));
      if (!this.accept(")")) throw this.unexpected();
      return value;
    }
    if (text.length !== 1 || !"+-~!".includes(text)) {
      const value = this.primary();
      this.advance();
      return value;
    }
    this.advance();
    const { number, unsigned } = this.nested(() => this.unary(live));
    if (text === "!") return truth(number === 0n);
    return wrap(text === "-" ? -number : text === "~" ? ~number : number, unsigned);
  }

  private primary(): Value {
    const { word, flags, line } = this.token;
    if (flags & IS_LINE_NUMBER) return wrap(BigInt(line), false);
    if (word.kind === "number") return integerValue(word.text);
    if (word.kind === "character") return characterValue(word.text);
    if (word.kind !== "name") throw this.unexpected();
    if (word.text === "defined") return truth(this.defined());
    if (!isFeatureTest(word.text)) return truth(false);
    const operand = this.operand();
    if (word.text.startsWith("__has_include")) return truth(this.host.hasInclude(operand, word.text.includes("next")));
    return wrap(BigInt(featureValue(word.text, operand.map((token) => token.spelling).join(""))), false);
  }

  private defined(): boolean {
    let name = this.expander.nextUnexpanded();
    const parenthesised = name.word.text === "(";
    if (parenthesised) name = this.expander.nextUnexpanded();
    if (name.word.kind !== "name" || (parenthesised && this.expander.nextUnexpanded().word.text !== ")")) {
      throw new Malformed("defined needs a name");
    }
    return this.host.isDefined(name);
  }

  private operand(): Token[] {
    const tokens: Token[] = [];
    if (this.expander.next().word.text === "(") {
      for (let token = this.expander.next(); token !== END; token = this.expander.next()) {
        if (token.word.text === ")") return tokens;
        tokens.push(token);
      }
    }
    throw new Malformed(`${this.token.word.text} needs an operand in parentheses`);
  }
}

function wrap(number: bigint, unsigned: boolean): Value {
  return { number: unsigned ? BigInt.asUintN(64, number) : BigInt.asIntN(64, number), unsigned };
}

function truth(holds: boolean): Value {
  return { number: holds ? 1n : 0n, unsigned: false };
}

const OPERATIONS: Record<string, (a: bigint, b: bigint) => bigint | boolean> = {
  "||": (a, b) => a !== 0n || b !== 0n,
  "&&": (a, b) => a !== 0n && b !== 0n,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "&": (a, b) => a & b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
};

function apply(operator: string, left: Value, right: Value): Value {
  if (operator === "<<" || operator === ">>") {
    const leftwards = operator === "<<" ? right.number : -right.number;
    return wrap(left.number << (leftwards > 64n ? 64n : leftwards < -64n ? -64n : leftwards), left.unsigned);
  }
  const unsigned = left.unsigned || right.unsigned;
  const result = OPERATIONS[operator](wrap(left.number, unsigned).number, wrap(right.number, unsigned).number);
  return typeof result === "boolean" ? truth(result) : wrap(result, unsigned);
}

function integerValue(text: string): Value {
  const match = text.length < 200 && INTEGER.exec(text.toLowerCase().replaceAll("'", ""));
  if (!match) throw new Malformed(`${text} is not an integer`);
  const number = BigInt(match[1].replace(/^0(?=\d)/, "0o"));
  return wrap(number, match[2].includes("u") || number >= 1n << 63n);
}

function characterValue(text: string): Value {
  const { value, type } = characterLiteral(text);
  return wrap(BigInt(value), !type.signed);
}
