/** What a caller may say about a search. */
import type { DeclaredModel } from "../model/operations";

/** In steps of the interpreter, so that results repeat on any machine. */
export const BUDGETS = { hangs: 600_000, onSave: 1_000_000, full: 5_000_000 };

export interface SearchOptions {
  /** The project's own primitives and thread entries. */
  declared?: DeclaredModel;
  steps?: number;
  /** Called now and then; it throws to cancel. */
  checkpoint?: () => void;
  /** Told the share of the budget that is spent, from 0 to 1. */
  onProgress?: (share: number) => void;
}
