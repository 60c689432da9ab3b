/** The predefined macros that name a processor, a system and a compiler. Lists are as in `predefined.ts`. */
import { type Processor, sizesOf, type Target } from "../target";

const PROCESSORS: Record<Processor, string> = {
  x86_64: `__x86_64 1; __x86_64__ 1; __amd64 1; __amd64__ 1; __k8 1; __k8__ 1; __code_model_small__ 1; __MMX__ 1;
    __SSE__ 1; __SSE2__ 1; __FXSR__ 1; __SSE_MATH__ 1; __SSE2_MATH__ 1; __MMX_WITH_SSE__ 1; __SIZEOF_FLOAT80__ 16;
    __SIZEOF_FLOAT128__ 16; __ATOMIC_HLE_ACQUIRE 65536; __ATOMIC_HLE_RELEASE 131072`,
  i386: "__i386 1; __i386__ 1; __i686 1; __i686__ 1; __ILP32__ 1; _ILP32 1",
  aarch64: `__aarch64__ 1; __AARCH64EL__ 1; __ARM_64BIT_STATE 1; __ARM_ARCH 8; __ARM_ARCH_8A 1; __ARM_ARCH_ISA_A64 1;
    __ARM_FEATURE_UNALIGNED 1; __ARM_PCS_AAPCS64 1`,
  arm: "__arm__ 1; __ARMEL__ 1; __ARM_EABI__ 1; __ARM_32BIT_STATE 1",
  riscv32: "__riscv 1; __riscv_xlen 32",
  riscv64: "__riscv 1; __riscv_xlen 64",
  xtensa: "__xtensa__ 1; __XTENSA__ 1; __XTENSA_EL__ 1",
};

const MICROSOFT_PROCESSORS: Partial<Record<Processor, string>> = {
  x86_64: "_M_X64 100; _M_AMD64 100",
  i386: "_M_IX86 600",
  aarch64: "_M_ARM64 1",
  arm: "_M_ARM 7",
};

const SYSTEMS: Record<Target["system"], string> = {
  linux: `__ELF__ 1; __linux 1; __linux__ 1; __gnu_linux__ 1; __unix 1; __unix__ 1; __PIC__ 2; __pic__ 2; __PIE__ 2;
    __pie__ 2`,
  windows: "_WIN32 1",
  none: "__ELF__ 1",
};

const COMPILERS: Record<Target["compiler"], string> = {
  gcc: '__GNUC__ 12; __GNUC_MINOR__ 2; __GNUC_PATCHLEVEL__ 0; __VERSION__ "12.2.0"; __GXX_ABI_VERSION 1017',
  msvc: "_MSC_VER 1930; _MSC_FULL_VER 193030705; _MSC_EXTENSIONS 1; _MT 1; _inline inline",
  iar: "__IAR_SYSTEMS_ICC__ 9; __VER__ 9030001; __LITTLE_ENDIAN__ 1",
  keil: "__CC_ARM 1; __ARMCC_VERSION 5060960",
};

/** Cortex-M cores, by which CMSIS and RTOS ports choose how to mask interrupts. */
const CORES: [RegExp, string][] = [
  [/^cortex-m(?:0|1\b)/, "__ARM_ARCH 6; __ARM_ARCH_6M__ 1"],
  [/^cortex-m3\b/, "__ARM_ARCH 7; __ARM_ARCH_7M__ 1"],
  [/^cortex-m[47](?!\d)/, "__ARM_ARCH 7; __ARM_ARCH_7EM__ 1"],
  [/^cortex-m23/, "__ARM_ARCH 8; __ARM_ARCH_8M_BASE__ 1"],
  [/^cortex-m\d\d/, "__ARM_ARCH 8; __ARM_ARCH_8M_MAIN__ 1"],
];

export function targetMacros(target: Target): string {
  const { processor, system, compiler, core = "" } = target;
  const isWide = sizesOf(target).pointer === 8;
  const lists = [SYSTEMS[system], COMPILERS[compiler]];
  lists.push((compiler === "msvc" ? MICROSOFT_PROCESSORS[processor] : undefined) ?? PROCESSORS[processor]);
  if (system === "windows" && isWide) lists.push("_WIN64 1");
  if (system === "windows" && compiler === "gcc")
    lists.push("WIN32 1; __MINGW32__ 1", isWide ? "__MINGW64__ 1" : "_X86_ 1");
  if (compiler === "iar") lists.push(processor === "arm" ? "__ICCARM__ 1" : "__ICCRISCV__ 1");
  if (processor === "arm") {
    const microcontroller = CORES.find(([pattern]) => pattern.test(core))?.[1];
    lists.push(microcontroller ? `${microcontroller}; __ARM_ARCH_PROFILE 77; __thumb__ 1` : "__ARM_ARCH 7");
  }
  return lists.join(";");
}
