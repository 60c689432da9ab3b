/**
 * Keeps callbacks with the object that they were registered on. After `set_handler(loop_a, f)`, a function that
 * dispatches the callbacks of `loop_b` does not call `f`, although the pointer analysis has merged the two.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import type { Body } from "../body/body";
import { append } from "../../../../shared/src/collections";
import type { Term } from "../terms";
import type { Pointers } from "./pointers";

function recordAt(type: Type | undefined): string | undefined {
  return type?.kind === "pointer" && type.target.kind === "record" ? type.target.name : undefined;
}

export class CallbackOwners {
  /** By function and record type: the objects that it was passed along with, or that were made with it. */
  private readonly owners = new Map<string, Term[]>();

  constructor(
    bodies: Map<SymbolId, Body>,
    private readonly pointers: Pointers,
  ) {
    for (const event of [...bodies.values()].flatMap((body) => [...body.sites.values()])) {
      const callee = event.kind === "call" && event.callee.kind === "function" && bodies.get(event.callee.owner);
      if (!callee) continue;
      for (const callback of event.arguments) {
        if (callback.kind !== "function") continue;
        const made = recordAt(callee.cfg.resultType);
        if (made && event.kind === "call") append(this.owners, `${callback.owner} ${made}`, event.site);
        for (const [index, owner] of event.arguments.entries()) {
          const record = index < callee.cfg.parameterCount && recordAt(callee.cfg.locals[index].type);
          if (record) append(this.owners, `${callback.owner} ${record}`, owner);
        }
      }
    }
  }

  /** Whether a function that is running with these arguments can call this callback. */
  mayCall({ cfg }: Body, bindings: readonly (Term | undefined)[], callback: SymbolId): boolean {
    return bindings.every((mine, index) => {
      const owners = mine && this.owners.get(`${callback} ${recordAt(cfg.locals[index].type)}`);
      const isVague = (term: Term): boolean => this.pointers.targets(term).vague;
      return !owners || isVague(mine) || owners.some((owner) => isVague(owner) || this.pointers.mayAlias(owner, mine));
    });
  }
}
