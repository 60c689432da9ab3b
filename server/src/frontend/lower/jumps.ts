/** Where `break`, `continue`, `goto` and `case` lead, and which `cleanup` functions run on the way. */
import type { Expression, Span, SwitchCase, Terminator } from "../cfg";
import type { Repairs } from "../syntax/repairs";
import type { Type } from "../types";
import type { Builder } from "./builder";

/** The variables with a `cleanup` attribute that are in scope, innermost first. */
export interface Cleanup {
  emit(span: Span): void;
  outer: Cleanup | undefined;
}

export interface Destination {
  block: number;
  cleanups: Cleanup | undefined;
}

export interface OpenSwitch {
  type: Type;
  cases: SwitchCase[];
  /** Cases that are named by an undeclared constant. Any of them may be taken. */
  undecided: { test: Expression; block: number }[];
  otherwise?: number;
}

interface Label extends Destination {
  name: string;
  defined: boolean;
  firstUse: Span;
}

export class Jumps {
  cleanups: Cleanup | undefined;
  breakTo: Destination | undefined;
  continueTo: Destination | undefined;
  /** Where `__leave` leads. */
  leaveTo: Destination | undefined;
  openSwitch: OpenSwitch | undefined;
  /** The labels that `__label__` made local to the enclosing blocks, each with the key that it has there. */
  localLabels = new Map<string, string>();
  private readonly labels = new Map<string, Label>();
  private readonly gotos: { from: Destination; label: Label; span: Span }[] = [];
  private readonly computed: (Terminator & { kind: "computed-jump" })[] = [];

  constructor(
    private readonly builder: Builder,
    private readonly repairs: Repairs,
  ) {}

  /** Gives a function that returns to the scopes of this moment. */
  checkpoint(): () => void {
    const { cleanups, breakTo, continueTo, leaveTo, openSwitch, localLabels } = this;
    return () => Object.assign(this, { cleanups, breakTo, continueTo, leaveTo, openSwitch, localLabels });
  }

  destination(): Destination {
    return { block: this.builder.newBlock(), cleanups: this.cleanups };
  }

  /** Runs the cleanups that are in scope here and not at `kept`. */
  unwind(kept: Cleanup | undefined, span: Span): void {
    if (this.cleanups === kept) return;
    const staying = new Set<Cleanup>();
    for (let cleanup = kept; cleanup; cleanup = cleanup.outer) staying.add(cleanup);
    for (let cleanup = this.cleanups; cleanup && !staying.has(cleanup); cleanup = cleanup.outer) cleanup.emit(span);
  }

  leaveFor(destination: Destination, span: Span): void {
    this.unwind(destination.cleanups, span);
    this.builder.jump(destination.block, span);
  }

  label(name: string, span: Span): Label {
    const key = this.localLabels.get(name) ?? name;
    let label = this.labels.get(key);
    if (!label) this.labels.set(key, (label = { ...this.destination(), name, defined: false, firstUse: span }));
    return label;
  }

  place(name: string, span: Span): void {
    const label = this.label(name, span);
    // An expression may be lowered twice, first for its type alone. The later place is the real one.
    if (label.defined && this.localLabels.has(name)) label.block = this.builder.newBlock();
    else if (label.defined) return this.repairs.note(`the label '${name}' is defined twice`, span);
    label.defined = true;
    label.cleanups = this.cleanups;
    this.builder.fallInto(label.block, span);
  }

  /** Which cleanups a `goto` runs is known only once its label is, so it leads to a block that is filled later. */
  goto(name: string, span: Span): void {
    const from = this.destination();
    this.gotos.push({ from, label: this.label(name, span), span });
    this.builder.jump(from.block, span);
  }

  computedGoto(terminator: Terminator & { kind: "computed-jump" }): void {
    this.computed.push(terminator);
    this.builder.end(terminator);
  }

  /** The path that leads to a label which is not there ends without a conclusion. */
  finish(): void {
    for (const { name, defined, firstUse, block } of this.labels.values()) {
      if (defined) continue;
      this.repairs.note(`the label '${name}' is not defined`, firstUse);
      this.builder.enter(block);
      this.builder.markSkipped(firstUse);
      this.builder.end({ kind: "unreachable", first: firstUse.first, last: firstUse.last });
    }
    for (const { from, label, span } of this.gotos) {
      this.builder.enter(from.block);
      this.cleanups = from.cleanups;
      this.leaveFor(label, span);
    }
    for (const terminator of this.computed) terminator.targets = this.builder.addressedBlocks();
  }
}
