/** The front door of the analysis. Code outside this folder imports nothing else from it. */

// The analysis of one program, whose stages answer the questions below.
export { Analysis } from "./analysis";

// What does a function do?
export {
  type AccessEvent,
  blocksAfter,
  type Body,
  type BodyBlock,
  type CallEvent,
  type Event,
  isLockOperation,
  type Loop,
  type OperationEvent,
} from "./body/body";
export { decidingEdges, dominates } from "./body/dominance";
export { ignoresOrDies } from "./body/instructions";
export { variesIn } from "./body/shape";
export {
  baseOf,
  constant,
  contains,
  hasBase,
  lastField,
  type Leaf,
  leaf,
  loadOf,
  mentions,
  parameter,
  replaced,
  rootOf,
  substitute,
  type Term,
  UNKNOWN,
} from "./terms";
export { derive, type Derived, deriveFrom, type Memo, withoutEdits } from "./tracking";

// What holds of it whoever calls it?
export type { Child } from "./flow/children";
export { successorsGiven } from "./flow/edges";
export { NO_FACTS, valueOf } from "./flow/facts";
export type { Flow } from "./flow/flow";
export { differInMemory, type Hold, indexOfHold, type State } from "./flow/state";
export type { MemoryObject } from "./pointers/memory";
export { recordName } from "./pointers/owners";
export { unseenCallbacks } from "./summaries/callbacks";
export { editBetween } from "./summaries/edit";
export { StandIns } from "./summaries/stand-ins";
export { releasesOf, type Section, sectionsOf } from "./summaries/sections";
export type { AnalysisInput, Summaries } from "./summaries/summaries";

// What is a value or a lock called?
export { isOfFamily, type Lock, lockOf, spell } from "./names/locks";
export { isRoleLock } from "./names/role-locks";
export { nameAt, nameOfCell, nameOfField, nameOfMember, nameOfValue } from "./names/terms";

// Which threads run it, holding which locks, and by which calls?
export type { Activation, CallEdge } from "./contexts/activation";
export type { Context, Moment } from "./contexts/context";
export type { Frame } from "./contexts/frame";
export { mayOverlap } from "./contexts/overlap";
export { callsTo, pointAt, pointOfSite, positionsOf, recurs, type Taking, takingOf, takingsOf } from "./contexts/paths";
export { describeRole, describeThread, nameOfRival, nameOfRole, nameOfThread, roleOf } from "./contexts/role-names";
export { isAssumed, isSeveral, type Thread } from "./contexts/thread";

// Which accesses race, and what orders the others?
export { firstCommonCell, type Location, type MemoryRef } from "./memory/refs";
export { type Access, accessesOf, compareAccesses, isAlone, ownershipOf } from "./races/accesses";
export { withBrokenLocks } from "./races/broken-locks";
export { LocationCheck, subjectOf } from "./races/conflicts";
export { gradeOf } from "./races/evidence";
export { type AccessGroup, placesOf } from "./races/groups";
export type { Guard } from "./races/guards";
export { type InferredGuard, keepsGuard } from "./races/inferred-guards";
export type { Pair, Race } from "./races/races";
export type { ProgramView, Refuter } from "./races/refuter";
export type { LinearSolver } from "./refuters/permissions";
export { createdHandles } from "./refuters/joined";
export { lastReferencesIn } from "./refuters/references";
export { isEarly, isRunBy, readOf, stepOf, writesBeside } from "./refuters/shared-data";
export { annotationsBefore } from "./refuters/annotations";
export { holdWith, traitsOfLock } from "./refuters/lock-traits";
export { type EventMark, objectOf, operationsIn } from "./refuters/timelines";

// How are locks taken, nested and waited for?
export { type Cycle, Cycles } from "./locks/cycles";
export { callsOf, derivedPer, oncePerBody, overFrames, overOperations } from "./locks/derived";
export { isFatalCall } from "./locks/fatal-calls";
export { type Amount, amountOf, mostInstancesOf, sumOf } from "./locks/headcount";
export { type Allocation, allocationsOf, bridgeOf, type Group, type Vertex } from "./locks/interference";
export { type Need, needBefore, rivalryOf, waitsFor } from "./locks/needs";
export { type Nesting, Nestings, type Node } from "./locks/nestings";
export {
  endsWaiting,
  isOfSameDatum,
  leadsAway,
  type Predicate,
  predicatesOf,
  writesEndingWait,
} from "./locks/predicates";
export { binarySemaphores } from "./locks/semaphores";
export { blocksAt, type LockStep, stepOn } from "./locks/steps";
export {
  addressesIn,
  conditionOf,
  lastBefore,
  operationsAt,
  precedes,
  standsAloneUnderTest,
  statesAtCall,
  stretchAfter,
  testsAbove,
} from "./locks/stretches";
export { type Excuse, excuseFor } from "./locks/unreported";
export {
  calledAmong,
  holdOfSameLock,
  isUncalled,
  type LockUse,
  lockUses,
  uncalledContextOf,
  uncalledLockUses,
  usesByFunction,
  usesByObject,
} from "./locks/uses";
export {
  awaitedBy,
  canBeTwo,
  holdsKeptBy,
  isHandleOf,
  isUntimed,
  type Mark,
  mayBeSame,
  mayWakeAt,
  runsBeside,
  sureContextsOf,
  threadsWithHandle,
  wakersOf,
} from "./locks/waits";
export {
  excludeEachOther,
  hasSeveralTargets,
  isDoubtful,
  isHeldInDoubt,
  isKeptBySearch,
  isUnsureCall,
  repeatsConditionOf,
} from "./locks/ways";
