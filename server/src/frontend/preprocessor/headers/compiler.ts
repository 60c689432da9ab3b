/** The headers that a compiler brings. They also work beside a C library's own, on a machine with no compiler. */

import { constants, each } from "./notation";

const ATOMIC_TYPES = `bool:_Bool char:char schar:signed+char uchar:unsigned+char short:short ushort:unsigned+short
  int:int uint:unsigned long:long ulong:unsigned+long llong:long+long ullong:unsigned+long+long`;
const SIZED_TYPES = ["INT", "UINT"]
  .flatMap((int) => [
    `${int}PTR ${int}MAX`,
    ...[8, 16, 32, 64].map((bits) => `${int}${bits} ${int}_LEAST${bits} ${int}_FAST${bits}`),
  ])
  .join(" ");

function integerLimits(type: string): string {
  const min = type.startsWith("U") ? "" : `\n#define ${type}_MIN (-__${type}_MAX__ - 1)`;
  return `#define ${type}_MAX __${type}_MAX__${min}`;
}

export const COMPILER_HEADERS: Record<string, string> = {
  "stddef.h": `
typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ptrdiff_t;
typedef __WCHAR_TYPE__ wchar_t;
typedef struct { long long __integer; long double __floating; } max_align_t;
#define NULL ((void *)0)
#define offsetof(type, member) __builtin_offsetof(type, member)`,

  "stdarg.h": `
#define __GNUC_VA_LIST
typedef __builtin_va_list __gnuc_va_list;
typedef __builtin_va_list va_list;
#define va_start(list, last) __builtin_va_start(list, last)
#define va_arg(list, type) __builtin_va_arg(list, type)
#define va_copy(to, from) __builtin_va_copy(to, from)
#define va_end(list) __builtin_va_end(list)`,

  "stdbool.h": constants("bool=_Bool false=0 true=1 __bool_true_false_are_defined=1"),
  "stdalign.h": constants("alignas=_Alignas alignof=_Alignof __alignas_is_defined=1 __alignof_is_defined=1"),
  "stdnoreturn.h": constants("noreturn=_Noreturn"),
  "iso646.h": `${constants("and=&& or=|| not=! bitand=& bitor=| xor=^ compl=~")}
#define not_eq !=
#define and_eq &=
#define or_eq |=
#define xor_eq ^=`,

  "stdint.h": `
${each(SIZED_TYPES, (type) => `typedef __${type}_TYPE__ ${type.toLowerCase()}_t;`)}
${each(`${SIZED_TYPES} PTRDIFF SIG_ATOMIC`, integerLimits)}
${each("8 16 32 64 MAX", (size) => `#define INT${size}_C __INT${size}_C\n#define UINT${size}_C __UINT${size}_C`)}
${constants("SIZE_MAX=__SIZE_MAX__ WCHAR_MAX=__WCHAR_MAX__ WCHAR_MIN=__WCHAR_MIN__")}`,

  "limits.h": `
${each("SCHAR SHRT INT LONG", integerLimits)}
${constants(`CHAR_BIT=8 UCHAR_MAX=255 USHRT_MAX=65535 UINT_MAX=4294967295U ULONG_MAX=(LONG_MAX*2UL+1)
  LLONG_MAX=__LONG_LONG_MAX__ LLONG_MIN=(-LLONG_MAX-1) ULLONG_MAX=18446744073709551615ULL`)}
#ifdef __CHAR_UNSIGNED__
${constants("CHAR_MIN=0 CHAR_MAX=255")}
#else
${constants("CHAR_MIN=(-128) CHAR_MAX=127")}
#endif
#ifndef __GLIBC__
${constants(`MB_LEN_MAX=16 PATH_MAX=4096 NAME_MAX=255 PIPE_BUF=4096 IOV_MAX=1024 LINE_MAX=2048 HOST_NAME_MAX=64
  SSIZE_MAX=LONG_MAX PTHREAD_STACK_MIN=16384 PTHREAD_KEYS_MAX=1024`)}
#endif`,

  "float.h": `
${constants("FLT_RADIX=2 FLT_ROUNDS=1 FLT_EVAL_METHOD=0 DECIMAL_DIG=__DECIMAL_DIG__")}
${each("FLT DBL LDBL", (type) =>
  each(
    "MANT_DIG DIG DECIMAL_DIG MIN_EXP MIN_10_EXP MAX_EXP MAX_10_EXP MAX MIN EPSILON",
    (property) => `#define ${type}_${property} __${type}_${property}__`,
  ),
)}`,

  "stdatomic.h": `
typedef enum {
  memory_order_relaxed, memory_order_consume, memory_order_acquire,
  memory_order_release, memory_order_acq_rel, memory_order_seq_cst
} memory_order;
${each(ATOMIC_TYPES, (item) => `typedef _Atomic ${item.split(":")[1].replaceAll("+", " ")} atomic_${item.split(":")[0]};`)}
${each(`${SIZED_TYPES} SIZE PTRDIFF WCHAR CHAR16 CHAR32`, (type) =>
  /^U?INT\d/.test(type) ? "" : `typedef _Atomic __${type}_TYPE__ atomic_${type.toLowerCase()}_t;`,
)}
${each("BOOL CHAR CHAR16_T CHAR32_T WCHAR_T SHORT INT LONG LLONG POINTER", (type) => `#define ATOMIC_${type}_LOCK_FREE 2`)}
typedef _Atomic struct { _Bool __val; } atomic_flag;
#define ATOMIC_FLAG_INIT { 0 }
#define ATOMIC_VAR_INIT(value) (value)
#define kill_dependency(value) (value)
#define atomic_is_lock_free(object) (sizeof *(object) <= 8)
#define atomic_thread_fence(order) __atomic_thread_fence(order)
#define atomic_signal_fence(order) __atomic_signal_fence(order)
#define atomic_init(object, value) __atomic_store_n(object, value, __ATOMIC_RELAXED)
#define atomic_load_explicit(object, order) __atomic_load_n(object, order)
#define atomic_store_explicit(object, value, order) __atomic_store_n(object, value, order)
#define atomic_exchange_explicit(object, value, order) __atomic_exchange_n(object, value, order)
#define atomic_flag_test_and_set_explicit(object, order) __atomic_test_and_set(object, order)
#define atomic_flag_clear_explicit(object, order) __atomic_clear(object, order)
${each("add sub or xor and", (name) => `#define atomic_fetch_${name}_explicit(...) __atomic_fetch_${name}(__VA_ARGS__)`)}
${each(
  "load store exchange flag_test_and_set flag_clear fetch_add fetch_sub fetch_or fetch_xor fetch_and",
  (name) => `#define atomic_${name}(...) atomic_${name}_explicit(__VA_ARGS__, __ATOMIC_SEQ_CST)`,
)}
${each(
  "strong weak",
  (kind) => `#define atomic_compare_exchange_${kind}_explicit(object, expected, desired, success, failure) \\
  __atomic_compare_exchange_n(object, expected, desired, ${Number(kind === "weak")}, success, failure)
#define atomic_compare_exchange_${kind}(...) \\
  atomic_compare_exchange_${kind}_explicit(__VA_ARGS__, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)`,
)}`,
};
