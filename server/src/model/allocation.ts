/** Functions that make and free blocks of memory. */
import type { Operation, Row } from "./operations";
import { each, signature, type Rows } from "./signature";

function allocate(block: Omit<Extract<Operation, { kind: "allocate" }>, "kind">, words = "-"): Row {
  return { operation: { kind: "allocate", ...block }, ...signature(words) };
}

export const allocationRows: Rows = {
  ...each("malloc valloc pvalloc g_malloc g_try_malloc g_slice_alloc", allocate({ size: [0] })),
  ...each("g_malloc0 g_try_malloc0 g_slice_alloc0", allocate({ size: [0], zeroed: true })),
  ...each("calloc g_malloc0_n", allocate({ size: [0, 1], zeroed: true })),
  g_malloc_n: allocate({ size: [0, 1] }),
  ...each("realloc reallocf g_realloc g_try_realloc", allocate({ size: [1], resizes: 0 })),
  ...each("reallocarray g_realloc_n", allocate({ size: [1, 2], resizes: 0 })),
  ...each("aligned_alloc memalign", allocate({ size: [1] })),
  posix_memalign: allocate({ size: [2], output: 0 }),
  ...each("alloca alloca_with_align", allocate({ size: [0], stack: true })),
  ...each("mmap mmap64", allocate({ size: [1], zeroed: true })),
  mremap: allocate({ size: [2], resizes: 0 }),

  ...each("strdup wcsdup g_strdup canonicalize_file_name", allocate({ size: [] }, "r")),
  ...each("strndup g_strndup", allocate({ size: [] }, "r n")),
  g_strdup_printf: allocate({ size: [] }, "f..."),
  asprintf: allocate({ size: [], output: 0 }, "- f..."),
  __asprintf_chk: allocate({ size: [], output: 0 }, "- - f..."),
  vasprintf: allocate({ size: [], output: 0 }, "- r"),
  __vasprintf_chk: allocate({ size: [], output: 0 }, "- - r"),
  getaddrinfo: allocate({ size: [], output: 3 }, "r r r"),

  ...each("free munmap freeaddrinfo g_free", { operation: { kind: "free", pointer: 0 } }),
  g_slice_free1: { operation: { kind: "free", pointer: 1 } },
};
