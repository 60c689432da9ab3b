/** The object that each leaf is the address of, if it is one. */
import { obtain, sameBy } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { type Body, returnsOf } from "../body/body";
import { THREAD_SPECIFIC } from "../body/library";
import { describeType } from "../type-key";
import { type Leaf, leaf, type Term } from "../terms";
import { type CaptureTable, Origins } from "./captures";
import type { MemoryObject, Records } from "./memory";

const sameTemplates = sameBy<MemoryObject>((a, b) => a.term === b.term);

function isAlike(a: MemoryObject, b: MemoryObject): boolean {
  const isSameType = a.type === b.type || (a.type && describeType(a.type)) === (b.type && describeType(b.type));
  return a.kind === b.kind && a.threadLocal === b.threadLocal && isSameType && sameTemplates(a.templates, b.templates);
}

export class Objects {
  /** Null for a leaf that is no object. */
  readonly known = new Map<Leaf, MemoryObject | null>();

  constructor(
    public program: Program,
    private readonly bodies: Map<SymbolId, Body>,
    private readonly records: Records,
    private readonly captures: CaptureTable,
    /** The objects from before an edit. Those that it has left alike keep their identity. */
    public earlier?: ReadonlyMap<Leaf, MemoryObject | null>,
  ) {}

  of(term: Leaf): MemoryObject | undefined {
    if (term.kind === "parameter" || term.kind === "merge") return undefined;
    return this.known.get(term) ?? obtain(this.known, term, () => this.keepOrMake(term) ?? null) ?? undefined;
  }

  /** Whether the function has been used in another way than by calling it. */
  isAddressTaken(symbol: SymbolId): boolean {
    return this.known.has(leaf("function", symbol));
  }

  private keepOrMake(term: Leaf): MemoryObject | undefined {
    const [object, old] = [this.make(term), this.earlier?.get(term)];
    return object && old && isAlike(object, old) ? old : object;
  }

  private make(term: Leaf): MemoryObject | undefined {
    const blank = (kind: MemoryObject["kind"], type?: Type, threadLocal = false): MemoryObject => {
      return { kind, term, type, threadLocal, templates: [], addresses: new Map() };
    };
    if (term.kind === "function") return blank("function");
    if (term.kind === "hidden") return blank("hidden", undefined, term === THREAD_SPECIFIC);
    if (term.kind === "global") {
      const variable = this.program.variables.get(term.owner)?.variable;
      return blank("global", variable?.type, variable?.threadLocal);
    }
    const body = this.bodies.get(term.owner);
    if (!body) return undefined;
    if (term.kind === "local") return blank("local", body.cfg.locals[body.locals.get(term) ?? -1]?.type);
    if (body.foreign.has(term)) return blank("foreign");
    if (!new Origins(body, this.captures).isAllocation(term)) return undefined;

    const declared = body.pointees.get(term);
    // A pointer's type does not say how large a record is.
    const pointee =
      declared?.kind === "record" ? { ...declared, size: this.records.get(declared.name)?.size ?? 0 } : declared;
    const object = blank("heap", pointee && pointee.size > 1 ? pointee : undefined);
    this.known.set(term, object);
    object.templates = this.templatesOf(body, term);
    object.type ??= object.templates.find((template) => template.type)?.type;
    return object;
  }

  private templatesOf(body: Body, site: Term): MemoryObject[] {
    const call = body.sites.get(site);
    const wrapper = call?.kind === "call" && call.callee.kind === "function" && this.bodies.get(call.callee.owner);
    if (!wrapper) return [];
    const origins = new Origins(wrapper, this.captures);
    const inner = returnsOf(wrapper)
      .flatMap((value) => origins.of(value))
      .flatMap((origin) => (origin.kind === "result" ? (this.of(origin) ?? []) : []));
    return [...new Set(inner.flatMap((object) => [object, ...object.templates]))];
  }
}
