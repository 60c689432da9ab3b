/** Puts what the runs showed into words, as findings. */
import {
  type Code,
  type Confidence,
  type Finding,
  type Range,
  type Site,
  usualSeverity,
} from "../../../shared/src/findings";
import { listOf } from "../../../shared/src/words";
import type { Group, Groups } from "./groups";
import type { Prediction, Step } from "./predict";
import { type Frame, type Lock, type Relock, type Run, sourceFrame, type Stack } from "./run";

/** How many locks, threads or files a message lists. */
export const MOST_NAMES = 7;

export function findingOf(
  code: Code,
  confidence: Confidence,
  subject: string,
  message: string,
  sites: Site[],
): Finding {
  const severity = usualSeverity(code, confidence);
  // The first site is the one to fix, so it should have a line.
  const first = sites.find((site) => site.line > 0) ?? sites[0];
  return { code, confidence, severity, subject, message, sites: [first, ...sites.filter((site) => site !== first)] };
}

export function withConfidence(finding: Finding, confidence: Confidence): Finding {
  const stronger = { ...finding, confidence, severity: usualSeverity(finding.code, confidence) };
  if (confidence === "confirmed") delete stronger.unconfirmed;
  return stronger;
}

/** Without a source line, a site is line 0 of the program or library. */
export function rangeOf(stack: Stack): Range {
  const frame = sourceFrame(stack)!;
  return frame.at ?? { file: frame.module, line: 0, column: 0, endLine: 0, endColumn: 0 };
}

export function siteOf(stack: Stack, message: string, chooser?: Frame): Site {
  const frame = sourceFrame(stack)!;
  const callers = stack.slice(stack.indexOf(frame) + 1);
  const { name, address } = stack[0];
  const where = stack[0].at ? "" : `, in ${name ? `${name} (${address})` : address}`;
  return {
    ...rangeOf(stack),
    message: message + where,
    calls: callers.flatMap((caller) => caller.at ?? []).reverse(),
    ...(chooser?.at && callers.includes(chooser) && { shownAt: chooser.at }),
  };
}

/** The first argument of a line's only call that takes an address, else of its only call. */
function lockExpression(text = ""): string | undefined {
  const calls = [...text.slice(0, 500).matchAll(/\w\(\s*(&?)\s*\(?([A-Za-z_](?:[\w.]|->|\[[^\]]*\])*)\)?\s*[,)]/g)];
  const byAddress = calls.filter(([, ampersand]) => ampersand);
  const candidates = byAddress.length > 0 ? byAddress : calls;
  return candidates.length === 1 ? candidates[0][2] : undefined;
}

export class Describer {
  constructor(private readonly groups: Groups) {}

  /** A variable's name, else the expression with which the source takes or initialises the lock. */
  nameOf(lock: Lock): string {
    const frames = [...lock.taken, lock.initialised].flatMap((stack) => this.groups.chooserOf(stack) ?? []);
    const expressions = frames.flatMap((frame) => lockExpression(frame.text) ?? []);
    if (!lock.variable)
      return expressions[0] ?? `the lock of ${frames[0]?.name || frames[0]?.address || "unknown code"}`;
    const { name, within, address } = lock.variable;
    if (!name || within === undefined) return name || address;
    return expressions.find((each) => each.startsWith(`${name}.`) && !each.includes("[")) ?? `${name}+${within}`;
  }

  /** Tells namesakes apart by numbers. */
  private namesOf(locks: Lock[]): string[] {
    const names = locks.map((lock) => this.nameOf(lock));
    return names.map((name, index) => {
      const namesakes = names.flatMap((other, position) => (other === name ? [position] : []));
      return namesakes.length > 1 ? `${name} #${namesakes.indexOf(index) + 1}` : name;
    });
  }

  private site(stack: Stack, message: string): Site {
    return siteOf(stack, message, this.groups.chooserOf(stack));
  }

  sitesOf({ nesting, outer }: Step, from: string, to: string): { inner: Site; outer: Site } {
    const { thread, inner, afterWait } = nesting;
    const takes = afterWait ? `takes ${to} again after a wait` : `takes ${to}${inner.shared ? " for reading" : ""}`;
    return {
      inner: { ...this.site(inner.stack, `${thread.name} ${takes} while holding ${from}`), blamed: true },
      outer: this.site(outer.stack, `${thread.name} takes ${from}${outer.shared ? " for reading" : ""}`),
    };
  }

  /** Which thread ran first is chance, so the cycle starts at its first line. */
  private rotated(steps: Step[]): Step[] {
    const keys = steps.map((step) => {
      const { file, line } = rangeOf(step.nesting.inner.stack);
      return `${file}\0${String(line).padStart(9)}\0${this.nameOf(step.from)}`;
    });
    const first = keys.indexOf(keys.toSorted()[0]);
    return [...steps.slice(first), ...steps.slice(0, first)];
  }

  cycle({ kind, confidence, steps: found }: Prediction): Finding {
    const steps = this.rotated(found);
    const names = this.namesOf(kind === "mixture" ? [steps[0].from, steps[0].to] : steps.map((step) => step.from));
    const pairs = steps.map((step, index) => this.sitesOf(step, names[index], names[(index + 1) % names.length]));
    const order = names.length === 2 ? "in opposite orders" : "in a circle";
    const messages = {
      "one-run": `were taken ${order} by threads of a recorded run, which can deadlock`,
      groups: `were taken ${order} in separate runs or on separate objects, and can deadlock if that code runs together`,
      ordered: `were taken ${order}, though in the recorded run never by two threads at once`,
      mixture: "are locks of one kind and were nested, which can deadlock unless every thread orders them alike",
    };
    const sites = [...pairs.map(({ inner }) => inner), ...pairs.map(({ outer }) => outer)];
    return findingOf(
      "lock-order",
      confidence,
      names.toSorted().join(", "),
      `${listOf(names, MOST_NAMES)} ${messages[kind]}`,
      sites,
    );
  }

  relock({ thread, lock, first, second }: Relock): Finding {
    const name = this.nameOf(lock);
    const message = `${thread.name} waited for ${name} while holding it, until the recorded run ended`;
    const sites = [{ ...this.site(second, `takes ${name} again`), blamed: true }, this.site(first, `takes ${name}`)];
    return findingOf("self-deadlock", "confirmed", name, message, sites);
  }

  /** Locks in code without source are not the user's to remove. */
  private unshared({ locks, single }: Group): Finding[] {
    const lock = locks.find(({ taken }) => taken[0]?.[0]?.at);
    if (!lock || locks.some(({ shared, loose }) => shared || loose)) return [];
    const name = this.nameOf(lock);
    const taker = single && locks.length === 1 ? ` (${lock.taker!.name})` : "";
    const message = `${single ? name : `each ${name}`} was only ever taken by one thread${taker} in the recorded runs`;
    const origins: [Stack, string][] = [
      [lock.variable ? [lock.variable] : [], "declared here"],
      [lock.initialised, "initialised here"],
      [lock.taken[0], "taken here"],
    ];
    const [stack, note] = origins.find(([candidate]) => candidate[0]?.at)!;
    return [findingOf("needless-lock", "likely", name, message, [this.site(stack, note)])];
  }

  /** A run with gaps cannot show that nobody else took a lock. */
  unsharedLocks(runs: Run[]): Finding[] {
    return runs.every((run) => run.complete) ? this.groups.all.flatMap((group) => this.unshared(group)) : [];
  }
}
