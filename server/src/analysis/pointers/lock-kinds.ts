/** Which mutexes are recursive or check for errors, and which atomics serve as home-made locks. */
import { initialLockKind, syncKindOf } from "../../model/lock-types";
import type { LockKind } from "../../model/operations";
import type { Body, OperationEvent } from "../body/body";
import { groupBy, obtain } from "../../../../shared/src/collections";
import { baseOf, type Term, ZERO } from "../terms";
import type { Pointers } from "./pointers";
import { spinWordsIn } from "./spin-words";

/** Unset for a lock in a variable, which may have an initialiser of its own. */
function memberOf(lock: Term): string | undefined {
  return lock.kind === "field" && baseOf(lock).kind !== "global"
    ? `${lock.field.record} ${lock.field.name}`
    : undefined;
}

export class LockKinds {
  private readonly special: { lock: Term; kind: LockKind }[] = [];
  private readonly spinWords: Term[];
  private readonly initialisations: Map<string | undefined, OperationEvent[]>;
  private readonly knownWords = new Map<Term, boolean>();
  private readonly known = new Map<Term, LockKind>();

  constructor(
    bodies: Body[],
    private readonly pointers: Pointers,
  ) {
    const operations = bodies.flatMap(({ events }) => events.filter((event) => event.kind === "operation"));
    const settings = operations.filter((event) => event.operation.kind === "set-lock-kind");
    const inits = operations.filter((event) => event.operation.kind === "init-lock");
    this.initialisations = groupBy(inits, ({ object }) => memberOf(object));
    for (const event of operations) this.noteInitialisation(event, settings);
    for (const body of bodies) this.noteStaticInitialisers(body);
    this.noteCallers(bodies);

    this.spinWords = spinWordsIn(bodies, pointers);
  }

  kindOf(lock: Term): LockKind {
    const isIt = (other: Term): boolean => this.pointers.mayAlias(other, lock) || this.isOfOneMember(other, lock);
    const find = (): LockKind => this.special.find((each) => isIt(each.lock))?.kind ?? "plain";
    return obtain(this.known, lock, find);
  }

  isSpinWord(address: Term): boolean {
    return obtain(this.knownWords, address, () => this.spinWords.some((word) => this.pointers.mayAlias(word, address)));
  }

  /** A member that only one call initialises is of that kind in all objects, wherever the pointers seem to lead. */
  private isOfOneMember(initialised: Term, lock: Term): boolean {
    const member = memberOf(initialised);
    return member !== undefined && member === memberOf(lock) && this.initialisations.get(member)?.length === 1;
  }

  private noteInitialisation(
    { operation, object: lock, arguments: values }: OperationEvent,
    settings: OperationEvent[],
  ): void {
    if (operation.kind !== "init-lock") return;
    if (operation.lockKind) this.special.push({ lock, kind: operation.lockKind });
    const flags = values[operation.flags ?? -1];
    if (flags && (flags.kind !== "constant" || flags.value & (operation.recursiveFlag ?? 0))) {
      this.special.push({ lock, kind: "recursive" });
    }
    const attributes = values[operation.attributes ?? -1];
    if (!attributes || attributes === ZERO) return;
    for (const setting of settings) {
      if (setting.operation.kind !== "set-lock-kind" || !this.pointers.mayAlias(setting.object, attributes)) continue;
      const value = setting.arguments[setting.operation.value];
      // A kind that is chosen at run time may be the forgiving one.
      const kind = value?.kind === "constant" ? setting.operation.kinds[value.value] : "recursive";
      if (kind && kind !== "plain") this.special.push({ lock, kind });
    }
  }

  /** A function that initialises the lock that it is given: where a library's user owns that, no pointer says which. */
  private noteCallers(bodies: Body[]): void {
    const given = this.special.flatMap(({ lock, kind }) => (lock.kind === "parameter" ? [{ lock, kind }] : []));
    for (const { lock, kind } of given) {
      for (const event of bodies.flatMap((body) => (body.rows.has(lock.owner) ? body.events : []))) {
        const isCall = event.kind === "call" && event.callee.kind === "function" && event.callee.owner === lock.owner;
        if (isCall && event.arguments[lock.index]) this.special.push({ lock: event.arguments[lock.index], kind });
      }
    }
  }

  private noteStaticInitialisers(body: Body): void {
    for (const event of body.events) {
      if (event.kind !== "access" || event.value?.kind !== "constant" || event.value === ZERO) continue;
      let offset = 0;
      for (let address = event.address; address.kind === "field"; address = address.base) {
        offset += address.field.offset;
        const kind = initialLockKind(offset, event.value.value);
        if (kind && this.isMutex(address.base)) this.special.push({ lock: address.base, kind });
      }
    }
  }

  private isMutex(address: Term): boolean {
    let term = address;
    while (term.kind === "element") term = term.base;
    const named = term.kind === "global" || term.kind === "local" ? this.pointers.objectOf(term)?.type : undefined;
    let type = term.kind === "field" ? term.field.type : named;
    while (type?.kind === "array") type = type.element;
    return type !== undefined && syncKindOf(type) === "mutex";
  }
}
