/** Writes the steps of one function's calls as calls of rows, which the analyses and the interpreter understand. */
import { isDeepStrictEqual } from "node:util";
import { obtain } from "../../../../shared/src/collections";
import type { Expression, Place, SymbolId } from "../../frontend/cfg";
import type { FunctionDefinition, Program } from "../../frontend/program";
import { integerOfSize, pointerTo, VOID_POINTER } from "../../frontend/typing/basic";
import { documentedName } from "../../model/platforms/names";
import { LIBRARIES } from "../../model/platforms/platforms";
import { rowOfStep } from "../../model/step-rows";
import { ANNOTATIONS, argumentsOf, type Operand, RESULT, type Role, roleIn, type Step } from "../../model/steps";
import type { Call } from "../adoption/lock-wrappers";
import { type Additions, callOfFunction, callOfRow, functionNamed } from "./additions";
import { type Binding, type Callbacks, routinesInTables } from "./callbacks";
import type { PlatformCall } from "./calls";
import type { CfgWriter, Temporary } from "./cfg-writer";
import { addressOf, bare, converted, integer, load, pointeeOf, UNKNOWN } from "./expressions";
import { type Handler, isForHandlers } from "./handlers";
import { startsByName } from "./registrars";

export interface Surroundings {
  program: Program;
  additions: Additions;
  callbacks: Callbacks;
  /** The functions that start to run when the scheduler does. */
  handlers: Handler[];
}

const GIVING_VALUES = ["allocate", "fetch", "atomic", "return"];
const FOR_EVER = -1;
const PASSING = ["sleep", "assert-held", "test-context"];
const WITHOUT_ROWS = ["submit-task", "set-callback", "start-callback", "register-table", "start-scheduler"];

function isAnnotation({ kind }: Step): boolean {
  return ANNOTATIONS.some((each) => each === kind);
}

/** The step whose result is that of the call, if it is known. */
function answering(all: Step[]): Step | undefined {
  const steps = all.filter((step) => !isAnnotation(step));
  const step =
    steps.find(({ kind, handle }) => GIVING_VALUES.includes(kind) || handle === RESULT) ??
    steps.find(({ success, failure }) => success !== undefined || failure !== undefined) ??
    steps[0];
  return step && step.success !== "unknown" && !WITHOUT_ROWS.includes(step.kind) ? step : undefined;
}

export class StepWriter {
  private call!: PlatformCall;
  private result: Temporary | undefined;
  /** The arguments for the callbacks that this function both sets and starts. */
  private readonly kept = new Map<Binding, Temporary[]>();
  /** Creates that take effect when this function starts the scheduler. */
  private readonly deferred: Call[] = [];

  constructor(
    private readonly surroundings: Surroundings,
    private readonly definition: FunctionDefinition,
    private readonly out: CfgWriter,
    private defersCreates: boolean,
  ) {}

  write(call: PlatformCall): void {
    const { out } = this;
    const { instruction, steps } = call;
    const answer = answering(steps);
    const wanted = instruction.result === undefined ? undefined : out.local(instruction.result, instruction);
    // Without its header a function's result has no type, and a handle is followed only as a pointer.
    const givesPointer = answer && (answer.kind === "fetch" || (answer.kind === "allocate" && !answer.handle));
    this.call = call;
    this.result = givesPointer && wanted?.type.kind !== "pointer" ? out.temporary(VOID_POINTER, instruction) : wanted;
    this.readUnusedNumbers(steps);
    for (const step of steps) this.step(step, step === answer ? this.result : undefined);
    if (!answer) this.operate({ kind: "opaque" }, wanted);
    else if (wanted && this.result !== wanted) out.assign(wanted, load(this.result!));
  }

  /** A delay or a time-out is no operand of a row, but reading it may race all the same. */
  private readUnusedNumbers(steps: Step[]): void {
    const { instruction } = this.call;
    const used = steps.flatMap((step) => [step.size, step.count, step.value, step.expected, ...argumentsOf(step)]);
    const hasOperands = steps.some((step) => !isAnnotation(step));
    instruction.arguments.forEach((value, index) => {
      const isUsed = used.includes(index + 1) || (index === 0 && hasOperands);
      if (isUsed || value.type.kind !== "integer" || bare(value).kind === "integer") return;
      this.out.assign(this.out.temporary(value.type, instruction), value);
    });
  }

  private step(step: Step, result: Temporary | undefined): void {
    const { call, out } = this;
    const { program, callbacks } = this.surroundings;
    // The interpreter has no use for these, and cannot honour the others.
    if (PASSING.includes(step.kind) && call.declaration.platform.explorable) return;
    switch (step.kind) {
      case "return":
        if (result) out.assign(result, this.valueOf(step.value ?? 1));
        return;
      case "submit-task":
        return this.submit(step);
      case "set-callback":
        return this.setCallback(callbacks.setBy(call, step));
      case "start-callback":
        return callbacks.startedBy(call, step).forEach((binding) => this.startCallback(binding, step));
      case "stop-callback":
        return callbacks.startedBy(call, step).forEach((binding) => this.annotate("stop-callback", binding));
      case "register-table": {
        const values = argumentsOf(step).map((operand) => this.valueOf(operand));
        return routinesInTables(program, call, step).forEach((routine) => this.start(routine, step, values));
      }
      case "start-scheduler":
        this.defersCreates = false;
        for (const create of this.deferred.splice(0)) out.emit(create);
        return this.surroundings.handlers.forEach(({ routine, role }) => this.start(routine, role, []));
      case "create-thread":
        return this.create(step, result);
      case "join-thread":
        return step.count === undefined ? this.operate(step, result) : this.joinAll(step, result);
      default:
        return this.operate(step, result);
    }
  }

  private valueOf(operand: Operand): Expression {
    const { call, definition, result } = this;
    if (operand === RESULT) return result ? load(result) : UNKNOWN;
    if (typeof operand === "string") {
      return addressOf(this.surroundings.additions.variable(operand, definition, call.instruction));
    }
    const value = call.valueOf(operand);
    const constant =
      typeof operand === "object" && value?.type.kind === "integer" ? call.constantOf(operand) : undefined;
    return constant === undefined ? (value ?? UNKNOWN) : integer(constant);
  }

  private callOf(step: Step, valueOf = (operand: Operand): Expression => this.valueOf(operand)): Call {
    const { call } = this;
    const values: Expression[] = [];
    const row = rowOfStep(step, (operand) => values.push(valueOf(operand)) - 1, this.timeoutOf(step));
    const { name, platform } = call.declaration;
    if (!platform.explorable || row.tells) row.approximate = true;
    if (platform !== LIBRARIES) row.api = documentedName(name);
    if (platform.firmware) row.firmware = true;
    if (platform.firmware && row.role) row.role.firmware = true;
    if (row.role && call.declaration.steps.some(({ kind }) => kind === "register-table")) row.role.offered = true;
    if (isForHandlers(platform, name)) row.isForHandlers = true;
    if (row.operation?.kind === "atomic") values[0] = asAtomicObject(values[0], step);
    return callOfRow(name, row, values, call.instruction);
  }

  /** Whoever ignores the result of taking a lock means to wait for ever, by a constant that a missing header has. */
  private timeoutOf({ kind, timeout }: Step): number | bigint | undefined {
    const value = timeout === undefined ? undefined : this.call.valueOf(timeout);
    if (timeout === undefined || !value) return undefined;
    const isMeantForEver =
      kind === "lock" && this.call.instruction.result === undefined && bare(value).kind === "unknown";
    return isMeantForEver ? FOR_EVER : this.call.constantOf(timeout);
  }

  private operate(step: Step, result?: Temporary): void {
    this.out.emit({ ...this.callOf(step), result: result?.index });
  }

  /** A task that is created before the scheduler starts does not run until then. */
  private create(step: Step, result: Temporary | undefined): void {
    const { call, out } = this;
    const [routine, ...others] = typeof step.routine === "object" ? call.routinesOf(step.routine) : [];
    const valueOf = (operand: Operand): Expression =>
      operand === step.routine && routine && others.length === 0 ? functionNamed(routine) : this.valueOf(operand);
    const create = this.callOf(step, valueOf);
    if (!this.defersCreates || out.isInLoop) return out.emit({ ...create, result: result?.index });
    const held = create.arguments.map((value) => {
      const temporary = out.temporary(value.type, create);
      out.assign(temporary, value);
      return load(temporary);
    });
    this.deferred.push({ ...create, arguments: held });
    this.operate({ kind: "opaque" }, result);
  }

  private joinAll(step: Step, result: Temporary | undefined): void {
    const { call, out } = this;
    const pointer = this.valueOf(step.handle ?? 1);
    const { type } = pointeeOf(pointer, call.instruction);
    const { first, last } = call.instruction;
    const array = bare(pointer);
    out.repeat(this.valueOf(step.count!), call.instruction, (index) => {
      const next: Expression = { kind: "offset", pointer, index, scale: type.size, type: pointer.type };
      const element: Place =
        array.kind === "address" && array.place.type.kind === "array"
          ? { kind: "element", base: array.place, index, type, first, last }
          : { kind: "deref", pointer: next, type, first, last };
      out.emit(this.callOf(step, () => load(element)));
    });
    this.operate({ kind: "opaque" }, result);
  }

  private submit(step: Step): void {
    const values = argumentsOf(step).map((operand) => this.valueOf(operand));
    const routines = startsByName(step) ? this.call.routinesOf(step.routine!) : [];
    for (const routine of routines) this.start(routine, step, values);
    if (routines.length === 0) this.operate(step);
  }

  private start(routine: SymbolId, role: Role, given: Expression[]): void {
    const values = [functionNamed(this.surroundings.additions.startedAs(routine, role)), ...given, UNKNOWN];
    const positions = values.map((_, index) => index + 1);
    const step: Step = { kind: "submit-task", routine: 1, arguments: positions.slice(1), ...roleIn(role) };
    this.out.emit(this.callOf(step, (operand) => values[(operand as number) - 1]));
  }

  private setCallback(binding: Binding): void {
    const { step, starters, routines } = binding;
    const operands = argumentsOf(step);
    const values = operands.map((operand) => this.valueOf(operand));
    // Code that is not seen may start it.
    if (starters.size === 0 && !step.immediate) return routines.forEach((routine) => this.start(routine, step, values));
    if (step.title && !step.immediate) this.annotate("set-callback", binding);
    operands.forEach((operand, index) => {
      if (isDeepStrictEqual(operand, step.object ?? 1)) return;
      for (const starter of starters) this.out.assign(this.keeper(binding, index, starter), values[index]);
    });
  }

  private startCallback(binding: Binding, { object = 1 }: Step): void {
    const { step, routines } = binding;
    const values = argumentsOf(step).map((operand, index) =>
      isDeepStrictEqual(operand, step.object ?? 1)
        ? this.valueOf(object)
        : load(this.keeper(binding, index, this.call.owner)),
    );
    for (const routine of routines) {
      if (step.immediate) this.out.emit(callOfFunction(routine, values, this.call.instruction));
      else this.start(routine, step, values);
    }
  }

  private annotate(kind: "set-callback" | "stop-callback", { step, routines }: Binding): void {
    for (const routine of routines) {
      const started = functionNamed(this.surroundings.additions.startedAs(routine, step));
      this.out.emit(this.callOf({ kind }, () => started));
    }
  }

  /** Where a callback's argument waits for its start. A temporary keeps it exact, but only within one function. */
  private keeper(binding: Binding, index: number, starter: SymbolId): Place {
    const { call, step } = binding;
    const { instruction } = this.call;
    const type = call.valueOf(argumentsOf(step)[index])?.type ?? VOID_POINTER;
    if (starter === call.owner) {
      const temporaries = obtain(this.kept, binding, () => []);
      return (temporaries[index] ??= this.out.temporary(type, instruction));
    }
    const symbol = `the argument of ${call.declaration.name}@${call.owner} ${binding.routines.join()} ${index}`;
    return this.surroundings.additions.variable(symbol, this.definition, instruction, { ...type, atomic: true });
  }
}

/** An atomic step works on a word, also where the platform wraps that in a struct or hides it behind a handle. */
function asAtomicObject(pointer: Expression, step: Step): Expression {
  if (step.kind !== "atomic") return converted(pointer, pointerTo(VOID_POINTER));
  const target = pointer.type.kind === "pointer" ? pointer.type.target : undefined;
  return target?.kind === "record" ? converted(pointer, pointerTo(integerOfSize(target.size || 4, true))) : pointer;
}
