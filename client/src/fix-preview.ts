/** Shows a finding's preferred fix as a diff, and applies it on request. */
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { PREVIEW, type FixPreview, type Preview } from "../../shared/src/requests";
import { withoutLinks } from "./words";

const SCHEME = "locksight-preview";

export class FixPreviews implements vscode.Disposable {
  /** By URI. */
  private readonly texts = new Map<string, string>();
  private readonly provider = vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
    provideTextDocumentContent: (uri) => this.texts.get(uri.toString()),
  });
  private shown?: FixPreview;
  /** VS Code keeps a document's text for a while, so no URI is used twice. */
  private serial = 0;

  constructor(private readonly client: LanguageClient) {}

  async show(finding: string): Promise<void> {
    const preview = await this.request(finding);
    if (!preview) return;
    if ("refusal" in preview) {
      void vscode.window.showWarningMessage(withoutLinks(`Locksight has no fix for this: ${preview.refusal}.`));
      return;
    }
    await this.close();
    this.shown = preview;
    for (const { uri, before, after } of preview.files.toReversed()) {
      const sides = [before, after].map((text) => this.documentOf(uri, text));
      const title = `${preview.title} (${sides[0].path.split("/").at(-1)})`;
      await vscode.commands.executeCommand("vscode.diff", ...sides, title, { preview: false });
    }
    const answer = await vscode.window.showInformationMessage(withoutLinks(`${preview.title}?`), "Apply", "Discard");
    if (this.shown !== preview) return;
    if (answer === "Apply") await this.apply();
    else if (answer === "Discard") await this.close();
  }

  async apply(): Promise<void> {
    const apply = this.shown?.apply;
    await this.close();
    if (apply) await vscode.commands.executeCommand(apply.command, ...apply.arguments);
  }

  dispose(): void {
    this.provider.dispose();
  }

  /** Undefined if the user cancels. */
  private async request(finding: string): Promise<Preview | undefined> {
    const options = { location: vscode.ProgressLocation.Notification, title: "Checking the fix", cancellable: true };
    return vscode.window.withProgress(options, (_, token) =>
      this.client.sendRequest<Preview>(PREVIEW, { finding }, token).catch((error: unknown) => {
        if (token.isCancellationRequested) return undefined;
        throw error;
      }),
    );
  }

  /** It keeps the file's name, and so its highlighting. */
  private documentOf(file: string, text: string): vscode.Uri {
    const uri = vscode.Uri.parse(file).with({ scheme: SCHEME, query: String(this.serial++) });
    this.texts.set(uri.toString(), text);
    return uri;
  }

  private async close(): Promise<void> {
    this.shown = undefined;
    const isPreview = ({ input }: vscode.Tab): boolean =>
      input instanceof vscode.TabInputTextDiff && input.modified.scheme === SCHEME;
    await vscode.window.tabGroups.close(vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs.filter(isPreview)));
    this.texts.clear();
  }
}
