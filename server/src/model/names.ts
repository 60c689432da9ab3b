/** What a function's name suggests, where nothing else is known of it. */

/** The words of an identifier, in lower case. */
export function wordsIn(text: string): Set<string> {
  return new Set(text.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g)?.map((word) => word.toLowerCase()));
}

const LOCKING = wordsIn("lock unlock trylock rdlock wrlock rwlock spinlock");
const LOCKS = wordsIn("mutex mtx sem semaphore critical");
const LOCK_ACTIONS = wordsIn("take give acquire release enter leave wait post");
const THREADS = wordsIn("thread threads pthread thr task worker");
const THREAD_ACTIONS = wordsIn("create start spawn new run launch begin fork submit");
const BEGINNINGS = wordsIn("init initialize initialise construct create new open alloc setup startup");
const ENDINGS = wordsIn(
  "destroy destruct free close fini finalize deinit uninit cleanup exit shutdown term terminate teardown",
);

const wordsOfNames = new Map<string, string[]>();

function hasWordOf(name: string, ...vocabularies: Set<string>[]): boolean {
  let words = wordsOfNames.get(name);
  if (!words) wordsOfNames.set(name, (words = [...wordsIn(name)]));
  return vocabularies.every((vocabulary) => words.some((word) => vocabulary.has(word)));
}

/** It may take a lock or start a thread. */
export function soundsConcurrent(name: string): boolean {
  if (wordsIn(name).has("attr")) return false;
  return hasWordOf(name, LOCKING) || hasWordOf(name, LOCKS, LOCK_ACTIONS) || hasWordOf(name, THREADS, THREAD_ACTIONS);
}

export function soundsLikeBeginning(name: string): boolean {
  return hasWordOf(name, BEGINNINGS);
}

const SETTINGS = wordsIn("config configure configuration option options opts args arguments settings start");

/** It reads a program's settings, or starts one of its parts. */
export function soundsLikeStartUp(name: string): boolean {
  return hasWordOf(name, SETTINGS) || hasWordOf(name, SET_UPS);
}

/** It may make or destroy something. */
export function soundsLikeLifecycle(name: string): boolean {
  return hasWordOf(name, BEGINNINGS) || hasWordOf(name, ENDINGS);
}

const ITERATIONS = wordsIn("foreach each walk iterate traverse visit enumerate");

/** It calls the function that it is given before it returns. */
export function soundsLikeIterator(name: string): boolean {
  return hasWordOf(name, ITERATIONS);
}

const EXTENTS = wordsIn("len length size capacity index idx offset ref refs refcount refcnt");

/** A variable of this name bounds memory, or decides when it is freed. */
export function soundsLikeExtent(name: string): boolean {
  return hasWordOf(name, EXTENTS);
}

const REFERENCES = wordsIn("ref refs refcount refcnt references users usecount owners holders");

export function soundsLikeReferences(name: string): boolean {
  return hasWordOf(name, REFERENCES);
}

const SET_UPS = wordsIn("init initialize initialise setup startup");

export function soundsLikeSetUp(name: string): boolean {
  return hasWordOf(name, SET_UPS);
}

const LOCK_TYPES = wordsIn("mutex mtx lock rwlock spinlock");

export function soundsLikeLock(name: string): boolean {
  const words = [...wordsIn(name)].filter((word) => word.length > 1);
  return !name.startsWith("{") && LOCK_TYPES.has(words.at(-1) ?? "");
}

export function soundsLikeTeardown(name: string): boolean {
  return hasWordOf(name, ENDINGS);
}

const WHOLES = wordsIn("library lib global");

export function soundsLibraryWide(name: string): boolean {
  return hasWordOf(name, WHOLES);
}

export function comparesThreads(name: string): boolean {
  return name === "pthread_equal" || name === "thrd_equal" || name === "uv_thread_equal";
}

const WHOLE_RUNS = wordsIn("main run serve daemon");

/** It may be all that a program does, from its set-up to its end. */
export function soundsLikeWholeRun(name: string): boolean {
  return hasWordOf(name, WHOLE_RUNS);
}

const LOADINGS = wordsIn("load unload");

/** A host calls it before or after all other functions of a plug-in. */
export function soundsLikeLoading(name: string): boolean {
  return LOADINGS.has([...wordsIn(name)].at(-1) ?? "");
}

const MAKINGS = wordsIn("alloc allocate malloc calloc zalloc new create dup clone");
const LOOKUPS = wordsIn("get find lookup or");

/** It returns a new object, and never one that it has looked up. */
export function soundsLikeMaker(name: string): boolean {
  return hasWordOf(name, MAKINGS) && !hasWordOf(name, LOOKUPS);
}
