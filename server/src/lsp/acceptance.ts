/** The command that accepts a finding into the project's baseline. */
import { basename } from "node:path";
import { MessageType, type CancellationToken } from "vscode-languageserver/node";
import type { Session } from "./session";

export async function accept(session: Session, id: string, token: CancellationToken): Promise<null> {
  session.scheduler.lookAtDisk();
  const outcome = await session.scheduler.ask(async (link) => {
    const answer = await link.call("accept", id);
    // Before the next question, which may be a second click on the same finding.
    if (typeof answer !== "string") session.onChangedOnDisk([answer.baseline, answer.configuration ?? []].flat());
    return answer;
  }, token);
  if (typeof outcome === "string") {
    session.tell(MessageType.Warning, `Locksight did not accept this finding: ${outcome}.`);
  } else {
    const named = outcome.configuration ? `, which ${basename(outcome.configuration)} now names` : "";
    session.tell(MessageType.Info, `The finding is accepted in ${basename(outcome.baseline)}${named}.`);
  }
  return null;
}
