/** A recording cannot be made or read. The message names the cause, and what to do about it. */
export class TraceError extends Error {}
