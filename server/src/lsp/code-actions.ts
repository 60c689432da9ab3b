/**
 * Quick fixes. A fix is listed by name only once it has passed verification. When the user asks, the list waits for
 * that. A light bulb does not: one entry stands for the fixes that are still untried, and finds the preferred one.
 */
import {
  CancellationToken,
  CodeActionKind,
  CodeActionTriggerKind,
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
import { repairsOf, TITLES } from "../fixes/catalogue";
import type { Proposal } from "../workspace/fixing";
import { type Choice, type ChosenFixes, FIX_COMMAND, isChoice } from "./chosen-fixes";
import type { Document } from "./document";
import { meet, protocolRange } from "./ranges";
import type { Session } from "./session";
import { markedSites } from "./sides";
import type { TrackedFinding } from "./worker/calls";

/** How long a list waits for drafts, and for their verification. */
const GLANCE_MS = 80;
const PATIENCE_MS = 4000;

/** A proposal, or without a kind the search for the preferred fix. */
type Entry = Omit<Proposal, "kind"> & Partial<Pick<Proposal, "kind">>;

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

  async list(
    { textDocument, range, context }: CodeActionParams,
    token = CancellationToken.None,
  ): Promise<(CodeAction | Command)[]> {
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
    const isAsked = context.triggerKind !== CodeActionTriggerKind.Automatic;
    const lists = await Promise.all(here.map((finding) => this.entriesOf(finding, isAsked ? token : undefined)));
    const actions = here.flatMap((finding, index) => {
      const diagnostics = context.diagnostics.filter(
        ({ data }) => (data as { finding?: string })?.finding === finding.id,
      );
      const repairs = lists[index].filter(({ kind, refusal }) => !refusal && kind !== "suppress");
      const preferred = repairs.find(({ lines }) => lines === undefined) ?? repairs.at(0);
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

  private actionOf({ title: words, refusal, lines }: Entry, choice: Choice, diagnostics: Diagnostic[]): CodeAction {
    const title = lines === undefined ? words : `${words} (adds ${lines} lines)`;
    const action = { title, kind: CodeActionKind.QuickFix, diagnostics };
    if (refusal) return { ...action, disabled: { reason: refusal } };
    const { capabilities } = this.session;
    const resolves = capabilities.textDocument?.codeAction?.resolveSupport?.properties.includes("edit");
    return resolves && takesLiterals(capabilities)
      ? { ...action, data: choice }
      : { ...action, command: { title, command: FIX_COMMAND, arguments: [choice] } };
  }

  /** With a token, the fixes are verified first. */
  private async entriesOf(finding: TrackedFinding, token: CancellationToken | undefined): Promise<Entry[]> {
    const ask = (verifies: boolean): Promise<Proposal[] | undefined> =>
      this.session.scheduler
        .ask((link) => link.call("proposals", finding.id, verifies), token ?? CancellationToken.None)
        .catch(() => undefined);
    if (token) {
      const verifying = ask(true).then((all) => all && this.proposals.set(finding, Promise.resolve(all)));
      await unlessLate(verifying, PATIENCE_MS);
    }
    const known = token ? this.proposals.get(finding) : obtain(this.proposals, finding, () => ask(false));
    const proposals = known && (await unlessLate(known, GLANCE_MS));
    const isOpen = proposals?.some(({ untried }) => untried) ?? repairsOf(finding.code).length > 0;
    const entries: Entry[] = [
      ...(isOpen ? [{ title: `Find a fix for ${finding.subject}` }] : []),
      ...(proposals?.filter(({ untried }) => !untried) ?? [{ kind: "suppress" as const, title: TITLES.suppress }]),
    ];
    return entries.map((each) => ({ ...each, refusal: each.refusal ?? this.fixes.refusalOf(finding, each.kind) }));
  }
}

async function unlessLate<Result>(work: Promise<Result>, milliseconds: number): Promise<Result | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), milliseconds);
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
