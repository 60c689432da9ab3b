/** Looks up the library functions and variables that the interpreter can execute. */
import { libraryName } from "../model";
import type { RuntimeFunction } from "./call";
import { numberFunctions } from "./numbers";
import { scanFunctions } from "./scan";
import { STANDARD_STREAMS, streamFunctions } from "./streams";
import { stringFunctions } from "./strings";
import { systemFunctions } from "./system";
import { timeFunctions } from "./time";

const tables = [stringFunctions, scanFunctions, streamFunctions, numberFunctions, timeFunctions, systemFunctions];
const functions = new Map(tables.flatMap((table) => Object.entries(table)));
const variables = new Map(Object.entries({ ...STANDARD_STREAMS, optind: 1, opterr: 1, optarg: 0 }));

/** The function with which a program starts. */
export const ENTRY_POINT = "main";

export function runtimeFunction(name: string): RuntimeFunction | undefined {
  return functions.get(name.replace(/^__builtin_/, "")) ?? functions.get(libraryName(name) ?? name);
}

/** The first value of a variable that the library defines. */
export function runtimeVariable(name: string): number | undefined {
  return variables.get(name);
}

/** The `errno` of a semaphore operation that gives up. */
export const GIVING_UP_ERRORS = { never: 11, timed: 110 };

/** What operations return when they are refused: EPERM, EAGAIN, ENOMEM, EINVAL and EDEADLK. */
export const REFUSALS = { notOwner: 1, again: 11, noMemory: 12, invalid: 22, deadlock: 35 };
