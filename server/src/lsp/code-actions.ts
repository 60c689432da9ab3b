/**
 * Quick fixes. Listing them never waits for long: it uses drafts if the analysis thread has them ready, and general
 * titles otherwise. The chosen one is verified on resolve.
 */
import {
  CancellationToken,
  CodeActionKind,
  type ClientCapabilities,
  type CodeAction,
  type CodeActionParams,
  type Command,
  type Diagnostic,
  type ServerCapabilities,
} from "vscode-languageserver/node";
import { shownLocation } from "../../../shared/src/findings";
import { ACCEPT_COMMAND, PREVIEW_COMMAND } from "../../../shared/src/requests";
import { obtain } from "../../../shared/src/collections";
import { actionsOf, TITLES } from "../fixes/catalogue";
import type { Proposal } from "../workspace/fixing";
import { type Choice, type ChosenFixes, FIX_COMMAND, isChoice } from "./chosen-fixes";
import type { Document } from "./document";
import { meet, protocolRange } from "./ranges";
import type { Session } from "./session";
import { markedSites } from "./sides";
import type { TrackedFinding } from "./worker/calls";

const PATIENCE_MS = 80;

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

  constructor(
    private readonly session: Session,
    private readonly fixes: ChosenFixes,
    private readonly showsPreviews: boolean,
  ) {}

  async list({ textDocument, range, context }: CodeActionParams): Promise<(CodeAction | Command)[]> {
    const { inputs, findings, capabilities } = this.session;
    const document = inputs.document(textDocument.uri);
    const isWanted = context.only?.some((kind) => kind === "" || kind === CodeActionKind.QuickFix) ?? true;
    if (!document || !isWanted) return [];
    const { version } = document;
    const here = findings.filter((finding) =>
      markedSites(finding)
        .map(shownLocation)
        .some((site) => site.file === document.file && meet(protocolRange(site), range)),
    );
    const lists = await Promise.all(here.map((finding) => this.proposalsOf(finding)));
    const actions = here.flatMap((finding, index) => {
      const diagnostics = context.diagnostics.filter(
        ({ data }) => (data as { finding?: string })?.finding === finding.id,
      );
      const preferred = lists[index].find(({ kind, refusal }) => !refusal && kind !== "suppress");
      const fixes = lists[index].map((proposal) => {
        const choice = { finding: finding.id, kind: proposal.kind, uri: document.uri, version };
        return { ...this.actionOf(proposal, choice, diagnostics), isPreferred: proposal === preferred };
      });
      const commands = this.commandsFor(finding, preferred !== undefined);
      return [...fixes, ...commands.map((command) => actionRunning(command, diagnostics))];
    });
    if (!takesLiterals(capabilities)) return actions.flatMap(({ command }) => command ?? []);
    const showsDisabled = capabilities.textDocument?.codeAction?.disabledSupport;
    return [...impossibleSplits(document, range), ...actions].filter((action) => showsDisabled || !action.disabled);
  }

  /** Without an edit, the user has been told why. */
  async resolve(action: CodeAction, token: CancellationToken): Promise<CodeAction> {
    if (!isChoice(action.data)) return action;
    const outcome = await this.fixes.editOf(action.data, token);
    return typeof outcome === "string" ? { ...action, disabled: { reason: outcome } } : { ...action, edit: outcome };
  }

  private commandsFor({ id, subject }: TrackedFinding, hasFix: boolean): Command[] {
    const preview = { title: `Preview the fix for ${subject}`, command: PREVIEW_COMMAND, arguments: [id] };
    const accept = { title: `Accept ${subject} into the baseline`, command: ACCEPT_COMMAND, arguments: [id] };
    return hasFix && this.showsPreviews ? [preview, accept] : [accept];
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
    return proposals.map((each) => ({ ...each, refusal: each.refusal ?? this.fixes.refusalOf(finding, each.kind) }));
  }
}

async function unlessLate<Result>(work: Promise<Result>): Promise<Result | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

function actionRunning(command: Command, diagnostics: Diagnostic[]): CodeAction {
  return { title: command.title, kind: CodeActionKind.QuickFix, diagnostics, command };
}

/** A lock that cannot be split has no finding, so its declaration carries the reason. */
function impossibleSplits({ insights }: Document, range: CodeActionParams["range"]): CodeAction[] {
  return insights.lenses.flatMap(({ range: name, unsplittable }) =>
    unsplittable && meet(protocolRange(name), range)
      ? [{ title: TITLES["split-lock"], kind: CodeActionKind.QuickFix, disabled: { reason: unsplittable } }]
      : [],
  );
}
