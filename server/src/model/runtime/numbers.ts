/** <math.h>, integer helpers, and the compiler's builtins for bits and overflow. */
import { all, type Call, type RuntimeFunction, type RuntimeTable } from "./call";

const roundAway = (x: number): number => Math.sign(x) * Math.round(Math.abs(x));
const roundEven = (x: number): number => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));
const isNegative = (x: number): boolean => x < 0 || Object.is(x, -0);

const SAME_IN_JAVASCRIPT =
  "sin cos tan asin acos atan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt cbrt floor ceil trunc";

const UNARY: Record<string, (x: number) => number> = {
  ...Object.fromEntries(SAME_IN_JAVASCRIPT.split(" ").map((name) => [name, Math[name as "sin"]])),
  fabs: Math.abs,
  exp2: (x) => 2 ** x,
  round: roundAway,
  lround: roundAway,
  llround: roundAway,
  rint: roundEven,
  lrint: roundEven,
  nearbyint: roundEven,
};

/** C takes a NaN for a missing operand. */
function ignoringNaN(pick: (x: number, y: number) => number): (x: number, y: number) => number {
  return (x, y) => pick(Number.isNaN(x) ? y : x, Number.isNaN(y) ? x : y);
}

const BINARY: Record<string, (x: number, y: number) => number> = {
  pow: Math.pow,
  atan2: Math.atan2,
  hypot: Math.hypot,
  fmin: ignoringNaN(Math.min),
  fmax: ignoringNaN(Math.max),
  fmod: (x, y) => x % y,
  ldexp: (x, y) => x * 2 ** y,
  copysign: (x, y) => (isNegative(y) ? -Math.abs(x) : Math.abs(x)),
};

function inEachPrecision(name: string, behaviour: RuntimeFunction): RuntimeTable {
  return all(`${name} ${name}f ${name}l`, behaviour);
}

const bitsOf = (call: Call, width: number): string =>
  BigInt.asUintN(width, BigInt(call.scalar(0)))
    .toString(2)
    .padStart(width, "0");

function onBits(name: string, count: (bits: string) => number): RuntimeTable {
  return {
    [name]: (call) => count(bitsOf(call, 32)),
    ...all(`${name}l ${name}ll`, (call) => count(bitsOf(call, 64))),
  };
}

const ones = (bits: string): number => bits.replaceAll("0", "").length;

function swapBytes(width: number): RuntimeFunction {
  return (call) => BigInt(`0b${bitsOf(call, width).match(/.{8}/g)!.reverse().join("")}`);
}

function checked(compute: (left: bigint, right: bigint) => bigint): RuntimeFunction {
  return (call) => {
    const pointer = call.typeOf(2);
    if (pointer.kind !== "pointer" || pointer.target.kind !== "integer") return call.cannotRun("no integer result");
    const { size, signed } = pointer.target;
    const exact = compute(BigInt(call.scalar(0)), BigInt(call.scalar(1)));
    call.store(call.number(2), size, exact);
    return exact !== (signed ? BigInt.asIntN(size * 8, exact) : BigInt.asUintN(size * 8, exact));
  };
}

export const numberFunctions: RuntimeTable = {
  ...Object.assign(
    {},
    ...Object.entries(UNARY).map(([name, f]) => inEachPrecision(name, (call) => f(call.number(0)))),
    ...Object.entries(BINARY).map(([name, f]) => inEachPrecision(name, (call) => f(call.number(0), call.number(1)))),
  ),
  ...inEachPrecision("inf", () => Infinity),
  ...inEachPrecision("huge_val", () => Infinity),
  ...inEachPrecision("nan", () => NaN),
  isnan: (call) => Number.isNaN(call.number(0)),
  isfinite: (call) => Number.isFinite(call.number(0)),
  ...all("isinf isinf_sign", (call) => (Math.abs(call.number(0)) === Infinity ? Math.sign(call.number(0)) : 0)),
  signbit: (call) => isNegative(call.number(0)),

  ...all("abs labs llabs imaxabs", (call) => (call.scalar(0) < 0 ? -BigInt(call.scalar(0)) : call.scalar(0))),
  ...onBits("ffs", (bits) => (bits.includes("1") ? bits.length - bits.lastIndexOf("1") : 0)),
  ...onBits("clz", (bits) => `${bits}1`.indexOf("1")),
  ...onBits("ctz", (bits) => bits.length - 1 - bits.lastIndexOf("1")),
  ...onBits("popcount", ones),
  ...onBits("parity", (bits) => ones(bits) % 2),
  ...all("bswap16 htons ntohs", swapBytes(16)),
  ...all("bswap32 htonl ntohl", swapBytes(32)),
  bswap64: swapBytes(64),
  add_overflow: checked((left, right) => left + right),
  sub_overflow: checked((left, right) => left - right),
  mul_overflow: checked((left, right) => left * right),
};
