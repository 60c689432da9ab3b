/** The machine and the compiler that a unit is built for, and the sizes of types that follow from them. */

export type Processor = "x86_64" | "i386" | "aarch64" | "arm" | "riscv32" | "riscv64" | "xtensa";

export interface Target {
  processor: Processor;
  /** "none" is bare metal, or an RTOS. */
  system: "linux" | "windows" | "none";
  /** Clang counts as gcc, or as Microsoft's when it is `clang-cl`. */
  compiler: "gcc" | "msvc" | "iar" | "keil";
  /** As in `-mcpu=`, in lower case. */
  core?: string;
}

/** In bytes. `int` always has 4, and `long long` 8. */
export interface Sizes {
  long: number;
  pointer: number;
  longDouble: number;
  /** No scalar is aligned more strictly inside a record. */
  alignment: number;
  unsignedChar: boolean;
}

export const DEFAULT_TARGET: Target = { processor: "x86_64", system: "linux", compiler: "gcc" };

const SIZES: Record<Processor, Sizes> = {
  x86_64: { long: 8, pointer: 8, longDouble: 16, alignment: 16, unsignedChar: false },
  i386: { long: 4, pointer: 4, longDouble: 12, alignment: 4, unsignedChar: false },
  aarch64: { long: 8, pointer: 8, longDouble: 16, alignment: 16, unsignedChar: true },
  arm: { long: 4, pointer: 4, longDouble: 8, alignment: 8, unsignedChar: true },
  riscv32: { long: 4, pointer: 4, longDouble: 16, alignment: 16, unsignedChar: true },
  riscv64: { long: 8, pointer: 8, longDouble: 16, alignment: 16, unsignedChar: true },
  xtensa: { long: 4, pointer: 4, longDouble: 8, alignment: 8, unsignedChar: true },
};

export function sizesOf({ processor, system, compiler }: Target = DEFAULT_TARGET): Sizes {
  const sizes = SIZES[processor];
  if (system !== "windows") return sizes;
  const longDouble = compiler === "msvc" ? 8 : sizes.longDouble;
  return { ...sizes, long: 4, longDouble, alignment: Math.max(sizes.alignment, 8), unsignedChar: false };
}
