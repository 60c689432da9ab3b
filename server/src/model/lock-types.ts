/** Recognises the types of locks and their kin, and what a static initialiser says about a mutex. */
import type { Type } from "../frontend/types";
import type { LockKind } from "./operations";

export type SyncKind = "mutex" | "rwlock" | "spinlock" | "condition" | "semaphore" | "barrier" | "once";

const NAMES: Record<SyncKind, string[]> = {
  mutex: [
    ...["pthread_mutex_t", "mtx_t", "uv_mutex_t", "GMutex", "GRecMutex", "union _GMutex", "struct _GRecMutex"],
    ...["struct k_mutex", "CRITICAL_SECTION", "struct _RTL_CRITICAL_SECTION"],
  ],
  rwlock: [
    "pthread_rwlock_t",
    "uv_rwlock_t",
    "GRWLock",
    "struct _GRWLock",
    "struct rw_semaphore",
    "SRWLOCK",
    "struct _RTL_SRWLOCK",
  ],
  spinlock: ["pthread_spinlock_t", "struct k_spinlock", "portMUX_TYPE"],
  condition: [
    "pthread_cond_t",
    "cnd_t",
    "uv_cond_t",
    "GCond",
    "struct _GCond",
    "struct k_condvar",
    "CONDITION_VARIABLE",
  ],
  semaphore: ["sem_t", "uv_sem_t", "struct k_sem"],
  barrier: ["pthread_barrier_t", "uv_barrier_t"],
  once: ["pthread_once_t", "once_flag", "uv_once_t", "GOnce", "struct _GOnce"],
};

const kinds = new Map(Object.entries(NAMES).flatMap(([kind, names]) => names.map((name) => [name, kind as SyncKind])));

export function syncKindOf(type: Type): SyncKind | undefined {
  for (const alias of type.aliases ?? []) {
    const kind = kinds.get(alias);
    if (kind) return kind;
  }
  return type.kind === "record" ? kinds.get(type.name) : undefined;
}

/** Where glibc keeps a mutex's kind on 32-bit targets, and on 64-bit ones. A static initialiser sets nothing else. */
const KIND_OFFSETS = [12, 16];
const KINDS_BY_VALUE: Record<number, LockKind> = { 1: "recursive", 2: "error-checking" };

/** The kind that a static initialiser gives a mutex by storing `value` at `offset` within it, unless it is plain. */
export function initialLockKind(offset: number, value: number | bigint): LockKind | undefined {
  return KIND_OFFSETS.includes(offset) ? KINDS_BY_VALUE[Number(value)] : undefined;
}
