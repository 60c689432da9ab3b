/** Ways to end a process, split it, jump within it and interrupt it. Signal numbers are those of Linux. */
import type { Row } from "./operations";
import { each, signature, type Rows } from "./signature";
import { rowOfSymbol } from "./step-rows";

const SYNCHRONOUS_SIGNALS = { SIGILL: 4, SIGTRAP: 5, SIGABRT: 6, SIGBUS: 7, SIGFPE: 8, SIGSEGV: 11, SIGSYS: 31 };

/** Whether a signal comes from the faulting instruction itself, so that its handler cannot run at just any moment. */
export function isSynchronousSignal(signal: number): boolean {
  return Object.values(SYNCHRONOUS_SIGNALS).includes(signal);
}

/** Whether the function can keep a handler from running, for a while or on some threads. */
export function masksSignals(symbol: string): boolean {
  return (
    ["sigprocmask", "pthread_sigmask", "sighold", "sigblock"].includes(symbol) || !!rowOfSymbol(symbol)?.masksInterrupts
  );
}

/** Whether the function runs the handlers of `atexit` before it ends the process. */
export function endsInOrder(name: string): boolean {
  return name === "exit";
}

const exit: Row = { operation: { kind: "exit-process" } };

function failAssertion(text?: number): Row {
  return { operation: { kind: "fail-assertion", text } };
}

export const processRows: Rows = {
  ...each("exit _exit _Exit quick_exit abort __builtin_trap __builtin_unreachable __stack_chk_fail", exit),
  ...each("err errx", { ...exit, ...signature("- f..."), io: true }),
  ...each("verr verrx", { ...exit, ...signature("- r"), io: true }),

  // glibc and musl, then macOS, then newlib.
  ...each("__assert_fail __assert", failAssertion(0)),
  __assert_perror_fail: failAssertion(),
  ...each("__assert_rtn __assert_func", failAssertion(3)),
  g_assertion_message_expr: failAssertion(4),
  __VERIFIER_error: failAssertion(),
  __VERIFIER_assume: { operation: { kind: "assume", condition: 0 } },

  ...each("fork vfork _Fork", { operation: { kind: "fork" } }),

  ...each("setjmp _setjmp sigsetjmp __sigsetjmp __sigsetjmp_cancel", { operation: { kind: "set-jump", buffer: 0 } }),
  ...each("longjmp _longjmp siglongjmp __longjmp_chk", { operation: { kind: "long-jump", buffer: 0, value: 1 } }),

  ...each("signal __sysv_signal sysv_signal bsd_signal ssignal sigset", {
    operation: { kind: "handle-signal", signal: 0, handler: 1, inStruct: false },
  }),
  sigaction: { operation: { kind: "handle-signal", signal: 0, handler: 1, inStruct: true }, ...signature("- r w") },

  // Builtins whose result is their first argument.
  ...each("__builtin_expect __builtin_expect_with_probability __builtin_assume_aligned", { returns: 0 }),
};
