/** What a fix is given and what it returns. A fix only proposes texts; `verify.ts` decides whether they are offered. */
import type { Analysis } from "../analysis";
import type { Defect } from "../checks/defect";
import type { Sources } from "./text/sources";

export interface Task {
  defect: Defect;
  analysis: Analysis;
  sources: Sources;
}

export interface Draft {
  title: string;
  /** The whole new text of each file that changes. */
  texts: Map<string, string>;
  /** It is not meant to make the finding go. */
  partial?: boolean;
}

/** One way to carry out a fix. It throws `Refusal` if that way is closed. */
export type Attempt = () => Draft;

/** Gives its attempts, the best first. It throws `Refusal` or `Irrelevant` if there are none. */
export type Fix = (task: Task) => Attempt[];
