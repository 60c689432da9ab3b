/** The command that searches for a schedule which shows one finding, with progress and a way to cancel. */
import {
  CancellationTokenSource,
  MessageType,
  type CancellationToken,
  type WorkDoneProgressServerReporter,
} from "vscode-languageserver/node";
import type { CallPath, Exploration } from "../../../shared/src/requests";
import { report } from "./progress";
import type { Session } from "./session";
import { callPathsOf } from "./sides";
import type { WorkerLink } from "./worker-link";

/** Where no schedule is found, the finding's call paths take its place. */
export async function explore(session: Session, id: string, request: CancellationToken): Promise<Exploration> {
  const known = session.finding(id);
  if (known?.witness) return session.withUris({ outcome: "confirmed", message: known.message, witness: known.witness });
  const exploration = await searchWithProgress(session, id, request);
  // The text may have been edited during the search.
  const finding = session.finding(id);
  if (exploration.outcome !== "unconfirmed" || !finding) return session.withUris(exploration);
  const { message, confidence } = finding;
  return session.withUris({ ...exploration, sides: { message, confidence, paths: callPathsOf(finding) } });
}

async function searchWithProgress(session: Session, id: string, request: CancellationToken): Promise<Exploration> {
  const progress: WorkDoneProgressServerReporter = await session.connection.window.createWorkDoneProgress();
  const either = new CancellationTokenSource();
  request.onCancellationRequested(() => either.cancel());
  progress.token.onCancellationRequested(() => either.cancel());
  progress.begin("Locksight", 0, "searching for a schedule", true);
  const search = (link: WorkerLink): Promise<Exploration> => {
    link.onProgress = (news) => report(progress, news);
    return link.call("explore", id).finally(() => (link.onProgress = undefined));
  };
  try {
    return await session.scheduler.ask(search, either.token);
  } catch (error) {
    if (!either.token.isCancellationRequested) throw error;
    return { outcome: "cancelled", message: "The search was cancelled." };
  } finally {
    progress.done();
  }
}

function pathLine({ message, steps }: CallPath): string {
  const calls = steps.map((step) => `${step.function ?? "a call"} (line ${step.line})`);
  return `${calls.join(" → ")}: ${message}`;
}

/** For editors without the timeline. */
export function tellOutcome(session: Session, exploration: Exploration): void {
  const lines = [exploration.message];
  if (exploration.outcome === "confirmed") {
    const { threads, steps } = exploration.witness;
    lines.push(
      ...steps.map((step, index) => `${index + 1}. ${threads[step.thread]} ${step.action} (line ${step.at.line})`),
    );
  }
  if (exploration.outcome === "unconfirmed") lines.push(...(exploration.sides?.paths ?? []).map(pathLine));
  session.tell(MessageType.Info, lines.join("\n"));
}
