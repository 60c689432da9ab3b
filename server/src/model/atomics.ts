/** Atomic operations and fences: GCC's two families of builtins, Clang's, and the names of C11. */
import type { AtomicAction, AtomicOperation, Row } from "./operations";
import { each, type Rows } from "./signature";

type Shape = Omit<AtomicOperation, "kind" | "order">;

const ARITHMETIC: AtomicAction[] = ["add", "sub", "and", "or", "xor", "nand"];
const SIZE_SUFFIXES = ["_1", "_2", "_4", "_8", "_16"];

const load: Shape = { action: "load", returns: "old" };
const store: Shape = { action: "store", value: 1, returns: "nothing" };
const exchange: Shape = { action: "exchange", value: 1, returns: "old" };
const compareExchange: Shape = { action: "compare-exchange", expected: 1, value: 2, returns: "success" };
const compareThroughPointer: Shape = { ...compareExchange, byAddress: [1] };
const testAndSet: Shape = { action: "test-and-set", returns: "old" };
const clear: Shape = { action: "clear", returns: "nothing" };

function atomic(shape: Shape, order?: number): Row {
  const failureOrder = shape.action === "compare-exchange" && order !== undefined ? order + 1 : undefined;
  return { operation: { kind: "atomic", ...shape, order, failureOrder } };
}

/** A builtin, and the spellings of it that name the operand's size. */
function sized(stem: string, row: Row, genericSuffix = ""): Rows {
  return Object.fromEntries([genericSuffix, ...SIZE_SUFFIXES].map((suffix) => [stem + suffix, row]));
}

/** A function of C11, its `_explicit` form, and the builtin that Clang's header makes of both. */
function standard(stem: string, shape: Shape, order: number): Rows {
  return { [stem]: atomic(shape), ...each(`${stem}_explicit __c11_${stem}`, atomic(shape, order)) };
}

function arithmetic(action: AtomicAction): Rows {
  const givesOld: Shape = { action, value: 1, returns: "old" };
  const givesNew: Shape = { action, value: 1, returns: "new" };
  return {
    ...sized(`__sync_fetch_and_${action}`, atomic(givesOld)),
    ...sized(`__sync_${action}_and_fetch`, atomic(givesNew)),
    ...sized(`__atomic_fetch_${action}`, atomic(givesOld, 2)),
    ...sized(`__atomic_${action}_fetch`, atomic(givesNew, 2)),
    ...standard(`atomic_fetch_${action}`, givesOld, 2),
  };
}

export const atomicRows: Rows = {
  ...Object.assign({}, ...ARITHMETIC.map(arithmetic)),

  ...sized("__sync_bool_compare_and_swap", atomic(compareExchange)),
  ...sized("__sync_val_compare_and_swap", atomic({ ...compareExchange, returns: "old" })),
  // Despite its name, this one stores its operand.
  ...sized("__sync_lock_test_and_set", atomic({ ...exchange, fixedOrder: "acquire" })),
  ...sized("__sync_swap", atomic(exchange)),
  ...sized("__sync_lock_release", atomic({ ...clear, fixedOrder: "release" })),

  ...sized("__atomic_load", atomic(load, 1), "_n"),
  ...sized("__atomic_store", atomic(store, 2), "_n"),
  ...sized("__atomic_exchange", atomic(exchange, 2), "_n"),
  ...sized("__atomic_compare_exchange", atomic({ ...compareThroughPointer, weak: 3 }, 4), "_n"),
  __atomic_load: atomic({ action: "load", output: 1, returns: "nothing" }, 2),
  __atomic_store: atomic({ ...store, byAddress: [1] }, 2),
  __atomic_exchange: atomic({ ...exchange, byAddress: [1], output: 2, returns: "nothing" }, 3),
  __atomic_compare_exchange: atomic({ ...compareExchange, byAddress: [1, 2], weak: 3 }, 4),
  __atomic_test_and_set: atomic(testAndSet, 1),
  __atomic_clear: atomic(clear, 1),

  ...each("atomic_init __c11_atomic_init", atomic({ ...store, fixedOrder: "relaxed" })),
  ...standard("atomic_load", load, 1),
  ...standard("atomic_store", store, 2),
  ...standard("atomic_exchange", exchange, 2),
  ...standard("atomic_compare_exchange_strong", compareThroughPointer, 3),
  ...standard("atomic_compare_exchange_weak", { ...compareThroughPointer, weak: true }, 3),
  ...standard("atomic_flag_test_and_set", testAndSet, 1),
  ...standard("atomic_flag_clear", clear, 1),

  // The signal fences order nothing between threads, so they have no row.
  __sync_synchronize: { operation: { kind: "fence" } },
  ...each("__atomic_thread_fence atomic_thread_fence __c11_atomic_thread_fence", {
    operation: { kind: "fence", order: 0 },
  }),
};
