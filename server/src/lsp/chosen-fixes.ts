/** Turns the fix that the user chose into an edit. It is verified first, and tied to the text that it was shown for. */
import {
  LSPErrorCodes,
  MessageType,
  ResponseError,
  type CancellationToken,
  type WorkspaceEdit,
} from "vscode-languageserver/node";
import type { Preview } from "../../../shared/src/requests";
import { obtain } from "../../../shared/src/collections";
import { type FixKind, TITLES } from "../fixes/catalogue";
import { digestOf } from "../workspace/texts";
import type { Session } from "./session";
import type { TrackedFinding } from "./worker/calls";
import type { FileEdits, FixEdits } from "./worker/fixes";

/** For editors that cannot resolve an action's edit, and for previews. */
export const FIX_COMMAND = "locksight.applyFix";
const STALE = "The text has changed since this fix was shown. Ask for the fixes again.";

/** A fix as it was listed for one version of a document, or as it was previewed. Without a kind, the preferred. */
export type Choice = { finding: string; kind?: FixKind } & ({ uri: string; version: number } | { digest: string });

export function isChoice(data: unknown): data is Choice {
  const { finding, kind, uri, digest } = (data ?? {}) as Record<string, unknown>;
  const isKind = kind === undefined || (typeof kind === "string" && Object.hasOwn(TITLES, kind));
  return isKind && typeof finding === "string" && typeof (uri ?? digest) === "string";
}

interface Answer {
  outcome: FixEdits | string;
  /** Of the open documents, by URI. */
  versions: Map<string, number>;
}

export class ChosenFixes {
  /** By finding as last published, so that each new result starts afresh. */
  private readonly refusals = new WeakMap<TrackedFinding, Map<FixKind | undefined, string>>();

  constructor(private readonly session: Session) {}

  /** Why this fix failed when it was last chosen. */
  refusalOf(finding: TrackedFinding, kind: FixKind | undefined): string | undefined {
    return this.refusals.get(finding)?.get(kind);
  }

  /** A string says why there is no edit. The user has been told that too. */
  async editOf(choice: Choice, token: CancellationToken): Promise<WorkspaceEdit | string> {
    const { session } = this;
    const isListedText = (): boolean =>
      !("uri" in choice) || session.inputs.document(choice.uri)?.version === choice.version;
    if (!isListedText()) throw this.stale();
    const { outcome, versions } = await this.verify(choice.finding, choice.kind, token);
    if (!isListedText()) throw this.stale();
    if (typeof outcome !== "string") {
      if ("digest" in choice && choice.digest !== digestOfFix(outcome)) throw this.stale();
      return this.workspaceEdit(outcome.files, versions);
    }
    const finding = session.finding(choice.finding);
    if (finding) obtain(this.refusals, finding, () => new Map()).set(choice.kind, outcome);
    const what = choice.kind ? "did not apply this fix" : "found no fix";
    session.tell(MessageType.Warning, `Locksight ${what}: ${outcome}.`);
    return outcome;
  }

  async apply(choice: unknown, token: CancellationToken): Promise<null> {
    if (!isChoice(choice)) throw new ResponseError(LSPErrorCodes.RequestFailed, `${FIX_COMMAND} needs a listed fix.`);
    const edit = await this.editOf(choice, token);
    if (typeof edit === "string") return null;
    const { connection } = this.session;
    const { applied, failureReason } = await connection.workspace.applyEdit({
      label: choice.kind ? TITLES[choice.kind] : "Locksight's fix",
      edit,
    });
    const reason = failureReason ? `: ${failureReason}` : "";
    if (!applied) this.session.tell(MessageType.Warning, `Locksight: the editor did not apply this fix${reason}.`);
    return null;
  }

  async preview(finding: string, token: CancellationToken): Promise<Preview> {
    const { outcome } = await this.verify(finding, undefined, token);
    if (typeof outcome === "string") return { refusal: outcome };
    const choice: Choice = { finding, kind: outcome.kind, digest: digestOfFix(outcome) };
    return {
      title: outcome.title,
      files: outcome.files.map(({ file, before, after }) => ({ uri: this.session.inputs.uriOf(file), before, after })),
      apply: { command: FIX_COMMAND, arguments: [choice] },
    };
  }

  /** A change of any text cancels the work, and it is then done again for the new one. */
  private verify(finding: string, kind: FixKind | undefined, token: CancellationToken): Promise<Answer> {
    const { scheduler, inputs } = this.session;
    scheduler.lookAtDisk();
    return scheduler.ask(async (link) => {
      const versions = new Map(inputs.documents.map((document) => [document.uri, document.version]));
      return { versions, outcome: await link.call("fix", finding, kind) };
    }, token);
  }

  private workspaceEdit(files: FileEdits[], versions: Answer["versions"]): WorkspaceEdit {
    const { inputs, capabilities } = this.session;
    const documentChanges = files.map(({ file, edits }) => {
      const uri = inputs.uriOf(file);
      if (inputs.document(uri)?.version !== versions.get(uri)) throw this.stale();
      return { textDocument: { uri, version: versions.get(uri) ?? null }, edits };
    });
    if (capabilities.workspace?.workspaceEdit?.documentChanges) return { documentChanges };
    return { changes: Object.fromEntries(documentChanges.map(({ textDocument, edits }) => [textDocument.uri, edits])) };
  }

  /** Editors pass over this error in silence, so the user is told as well. */
  private stale(): ResponseError {
    this.session.tell(MessageType.Warning, `Locksight: ${STALE}`);
    return new ResponseError(LSPErrorCodes.ContentModified, STALE);
  }
}

function digestOfFix({ files }: FixEdits): string {
  return digestOf(JSON.stringify(files));
}
