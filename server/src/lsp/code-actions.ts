/**
 * Quick fixes. Listing them never waits for long: it uses drafts if the analysis thread has them ready, and general
 * titles otherwise. The chosen one is verified on resolve, and its edit names the versions that it was made for.
 */
import {
  CancellationToken,
  CodeActionKind,
  LSPErrorCodes,
  MessageType,
  ResponseError,
  type ClientCapabilities,
  type CodeAction,
  type CodeActionParams,
  type Command,
  type Diagnostic,
  type ServerCapabilities,
  type WorkspaceEdit,
} from "vscode-languageserver/node";
import { obtain } from "../analysis/collections";
import { actionsOf, type FixKind, TITLES } from "../fixes/catalogue";
import type { Proposal } from "../workspace/fixing";
import type { Document } from "./document";
import { meet, protocolRange } from "./ranges";
import type { Session } from "./session";
import { markedSites, shownRange } from "./sides";
import type { TrackedFinding } from "./worker/calls";
import type { FileEdits } from "./worker/fixes";

/** For editors that cannot resolve an action's edit. */
export const FIX_COMMAND = "locksight.applyFix";
const PATIENCE_MS = 80;
const STALE = "The text has changed since this fix was listed. Ask for the fixes again.";

/** What a listed action carries, to be resolved by. */
interface Choice {
  finding: string;
  kind: FixKind;
  uri: string;
  version: number;
}

/** An editor without them takes only bare commands. */
function takesLiterals(capabilities: ClientCapabilities): boolean {
  return capabilities.textDocument?.codeAction?.codeActionLiteralSupport !== undefined;
}

export function codeActionProvider(capabilities: ClientCapabilities): ServerCapabilities["codeActionProvider"] {
  return takesLiterals(capabilities) ? { codeActionKinds: [CodeActionKind.QuickFix], resolveProvider: true } : true;
}

export class CodeActions {
  /** By finding as last published, so that each new result starts afresh. */
  private readonly proposals = new WeakMap<TrackedFinding, Promise<Proposal[] | undefined>>();
  private readonly refusals = new WeakMap<TrackedFinding, Map<FixKind, string>>();

  constructor(private readonly session: Session) {}

  async list({ textDocument, range, context }: CodeActionParams): Promise<(CodeAction | Command)[]> {
    const { inputs, findings, capabilities } = this.session;
    const document = inputs.document(textDocument.uri);
    const isWanted = context.only?.some((kind) => kind === "" || kind === CodeActionKind.QuickFix) ?? true;
    if (!document || !isWanted) return [];
    const { version } = document;
    const here = findings.filter((finding) =>
      markedSites(finding)
        .map(shownRange)
        .some((site) => site.file === document.file && meet(protocolRange(site), range)),
    );
    const lists = await Promise.all(here.map((finding) => this.proposalsOf(finding)));
    const actions = here.flatMap((finding, index) => {
      const diagnostics = context.diagnostics.filter(
        ({ data }) => (data as { finding?: string })?.finding === finding.id,
      );
      const preferred = lists[index].find(({ kind, refusal }) => !refusal && kind !== "suppress");
      return lists[index].map((proposal) => {
        const choice = { finding: finding.id, kind: proposal.kind, uri: document.uri, version };
        return { ...this.actionOf(proposal, choice, diagnostics), isPreferred: proposal === preferred };
      });
    });
    if (!takesLiterals(capabilities)) return actions.flatMap(({ command }) => command ?? []);
    const showsDisabled = capabilities.textDocument?.codeAction?.disabledSupport;
    return [...impossibleSplits(document, range), ...actions].filter((action) => showsDisabled || !action.disabled);
  }

  /** Without an edit, the user has been told why. */
  async resolve(action: CodeAction, token: CancellationToken): Promise<CodeAction> {
    if (!isChoice(action.data)) return action;
    const outcome = await this.verify(action.data, token);
    return typeof outcome === "string" ? { ...action, disabled: { reason: outcome } } : { ...action, edit: outcome };
  }

  async execute(choice: unknown, token: CancellationToken): Promise<null> {
    if (!isChoice(choice)) throw new ResponseError(LSPErrorCodes.RequestFailed, `${FIX_COMMAND} needs a listed fix.`);
    const edit = await this.verify(choice, token);
    if (typeof edit === "string") return null;
    const { connection } = this.session;
    const { applied, failureReason } = await connection.workspace.applyEdit({ label: TITLES[choice.kind], edit });
    const reason = failureReason ? `: ${failureReason}` : "";
    if (!applied) this.session.tell(MessageType.Warning, `Locksight: the editor did not apply this fix${reason}.`);
    return null;
  }

  private actionOf({ title, refusal }: Proposal, choice: Choice, diagnostics: Diagnostic[]): CodeAction {
    const action = { title, kind: CodeActionKind.QuickFix, diagnostics };
    if (refusal) return { ...action, disabled: { reason: refusal } };
    const { capabilities } = this.session;
    const resolves = capabilities.textDocument?.codeAction?.resolveSupport?.properties.includes("edit");
    return resolves && takesLiterals(capabilities)
      ? { ...action, data: choice }
      : { ...action, command: { title, command: FIX_COMMAND, arguments: [choice] } };
  }

  private async proposalsOf(finding: TrackedFinding): Promise<Proposal[]> {
    const ask = (): Promise<Proposal[] | undefined> =>
      this.session.scheduler
        .ask((link) => link.call("proposals", finding.id), CancellationToken.None)
        .catch(() => undefined);
    const drafted = await unlessLate(obtain(this.proposals, finding, ask));
    const proposals: Proposal[] = drafted ?? actionsOf(finding.code).map((kind) => ({ kind, title: TITLES[kind] }));
    return proposals.map((each) => ({ ...each, refusal: each.refusal ?? this.refusals.get(finding)?.get(each.kind) }));
  }

  /** A string says why there is no edit. */
  private async verify(
    { finding: id, kind, uri, version }: Choice,
    token: CancellationToken,
  ): Promise<WorkspaceEdit | string> {
    const { session } = this;
    const requireCurrent = (): void => {
      if (session.inputs.document(uri)?.version === version) return;
      session.tell(MessageType.Warning, `Locksight: ${STALE}`);
      throw new ResponseError(LSPErrorCodes.ContentModified, STALE);
    };
    requireCurrent();
    session.scheduler.lookAtDisk();
    // An edit of any other document cancels the work, and it is then done again for the new text.
    const { outcome, versions } = await session.scheduler.ask(async (link) => {
      const sent = new Map(session.inputs.documents.map((document) => [document.uri, document.version]));
      return { versions: sent, outcome: await link.call("fix", id, kind) };
    }, token);
    requireCurrent();
    if (typeof outcome !== "string") return this.editOf(outcome, versions);

    const finding = session.finding(id);
    if (finding) obtain(this.refusals, finding, () => new Map()).set(kind, outcome);
    session.tell(MessageType.Warning, `Locksight did not apply this fix: ${outcome}.`);
    return outcome;
  }

  private editOf(files: FileEdits[], versions: Map<string, number>): WorkspaceEdit {
    const { inputs, capabilities } = this.session;
    const documentChanges = files.map(({ file, edits }) => {
      const uri = inputs.uriOf(file);
      const isStale = inputs.document(uri)?.version !== versions.get(uri);
      if (isStale) throw new ResponseError(LSPErrorCodes.ContentModified, STALE);
      return { textDocument: { uri, version: versions.get(uri) ?? null }, edits };
    });
    if (capabilities.workspace?.workspaceEdit?.documentChanges) return { documentChanges };
    return { changes: Object.fromEntries(documentChanges.map(({ textDocument, edits }) => [textDocument.uri, edits])) };
  }
}

async function unlessLate<Result>(work: Promise<Result>): Promise<Result | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

function isChoice(data: unknown): data is Choice {
  const { finding, kind, uri } = (data ?? {}) as Partial<Choice>;
  return (
    typeof finding === "string" && typeof uri === "string" && typeof kind === "string" && Object.hasOwn(TITLES, kind)
  );
}

/** A lock that cannot be split has no finding, so its declaration carries the reason. */
function impossibleSplits({ insights }: Document, range: CodeActionParams["range"]): CodeAction[] {
  return insights.lenses.flatMap(({ range: name, unsplittable }) =>
    unsplittable && meet(protocolRange(name), range)
      ? [{ title: TITLES["split-lock"], kind: CodeActionKind.QuickFix, disabled: { reason: unsplittable } }]
      : [],
  );
}
