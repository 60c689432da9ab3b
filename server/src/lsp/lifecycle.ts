/** Which messages the protocol allows when: none but `exit` before `initialize`, or after `shutdown`. */
import { ErrorCodes, Message, ResponseError, type Connection, type MessageStrategy } from "vscode-languageserver/node";

/** Only a handler can answer a request, so one that is out of turn is passed to the handler of this name. */
const OUT_OF_TURN = "locksight/outOfTurn";

type Phase = "new" | "running" | "shut down";

const REFUSALS: Record<Phase, [code: number, message: string]> = {
  new: [ErrorCodes.ServerNotInitialized, "The server has not been initialized."],
  running: [ErrorCodes.InvalidRequest, "The server is initialized already."],
  "shut down": [ErrorCodes.InvalidRequest, "The server has been shut down."],
};

export class Lifecycle implements MessageStrategy {
  phase: Phase = "new";

  readonly handleMessage: MessageStrategy["handleMessage"] = (message, next) => {
    if (Message.isRequest(message) && !this.allows(message.method)) {
      const refused = { ...message, method: OUT_OF_TURN, params: undefined };
      return next(refused);
    }
    if (Message.isNotification(message) && message.method !== "exit" && !this.allows(message.method)) return;
    return next(message);
  };

  answerRefusals(connection: Connection): void {
    connection.onRequest(OUT_OF_TURN, () => new ResponseError(...REFUSALS[this.phase]));
  }

  private allows(method: string): boolean {
    return this.phase === (method === "initialize" ? "new" : "running");
  }
}
