/** Answers `__has_attribute` and its kin as gcc 12 does, so that code takes the branches that it is built with. */

export const FEATURE_TESTS = [
  "__has_include",
  "__has_include_next",
  "__has_attribute",
  "__has_c_attribute",
  "__has_cpp_attribute",
  "__has_builtin",
];

const STANDARD_ATTRIBUTES = new Map([
  ["deprecated", 201904],
  ["fallthrough", 201904],
  ["maybe_unused", 201904],
  ["nodiscard", 202003],
]);

const GNU_ATTRIBUTES = new Set(
  `access alias aligned alloc_align alloc_size always_inline artificial assume_aligned cleanup cold common const
  constructor copy deprecated designated_init destructor error externally_visible fallthrough flatten format
  format_arg gcc_struct gnu_inline hot ifunc leaf malloc may_alias mode ms_abi ms_struct naked no_icf
  no_address_safety_analysis no_instrument_function no_profile_instrument_function no_reorder no_sanitize
  no_sanitize_address no_sanitize_coverage no_sanitize_thread no_sanitize_undefined no_split_stack no_stack_limit
  no_stack_protector nocf_check noclone nocommon noinit noinline noipa nonnull nonstring noplt noreturn nothrow
  optimize packed patchable_function_entry persistent pure regparm retain returns_nonnull returns_twice
  scalar_storage_order section sentinel simd stack_protect symver sysv_abi target target_clones tls_model
  transparent_union unavailable uninitialized unused used vector_size visibility warn_if_not_aligned warn_unused
  warn_unused_result warning weak weakref zero_call_used_regs`.split(/\s+/),
);

/** gcc has thousands of builtins. These are the families that code tests for and only other compilers have. */
const FOREIGN_BUILTIN = new RegExp(
  `^__builtin_(?:${`assume debugtrap unpredictable bitreverse\\d+ rotate\\w+ nontemporal_\\w+ readcyclecounter
  (?:add|sub)c[bsl]* align_(?:up|down) is_aligned \\w+_inline dump_struct flt_rounds elementwise_\\w+ reduce_\\w+
  (?:clz|ctz|popcount|ffs|parity|clrsb)[gs] stdc_\\w+ counted_by_ref bit_cast is_constant_evaluated addressof launder
  available verbose_trap arm_\\w+ FILE_NAME COLUMN`.replace(/\s+/g, "|")})$`,
);

export function isFeatureTest(name: string): boolean {
  return FEATURE_TESTS.includes(name);
}

export function featureValue(test: string, operand: string): number {
  if (test === "__has_builtin") {
    return Number(/^__(?:builtin|atomic|sync)_/.test(operand) && !FOREIGN_BUILTIN.test(operand));
  }
  const [name, scope] = operand
    .split("::")
    .map((part) => part.replace(/^__(.*)__$/, "$1"))
    .reverse();
  if (scope !== undefined) return Number(scope === "gnu" && GNU_ATTRIBUTES.has(name));
  return STANDARD_ATTRIBUTES.get(name) ?? Number(test !== "__has_c_attribute" && GNU_ATTRIBUTES.has(name));
}
