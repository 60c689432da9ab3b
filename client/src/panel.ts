/** A web view beside the source. Its page is static; data reaches it only as messages. */
import * as vscode from "vscode";
import type { Range } from "../../shared/src/findings";
import type { PageMessage } from "./webview/messages";

export class Panel<Content> implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private content?: Content;

  /** `page` names the script in `dist/webview`. */
  constructor(
    private readonly extension: vscode.Uri,
    private readonly page: string,
    private readonly title: string,
    private readonly listener: { onReveal(at: Range): void; onVisibilityChange(): void },
  ) {}

  get visible(): boolean {
    return this.panel?.visible ?? false;
  }

  open(): void {
    if (this.panel) return this.panel.reveal();
    const scripts = vscode.Uri.joinPath(this.extension, "dist", "webview");
    const media = vscode.Uri.joinPath(this.extension, "media");
    const panel = vscode.window.createWebviewPanel(`locksight.${this.page}`, this.title, vscode.ViewColumn.Beside, {
      enableScripts: true,
      retainContextWhenHidden: true,
      localResourceRoots: [scripts, media],
    });
    this.panel = panel;
    panel.iconPath = vscode.Uri.joinPath(media, "icon.png");
    panel.webview.onDidReceiveMessage((message: PageMessage) => {
      if (message.kind === "reveal") this.listener.onReveal(message.at);
      else if (this.content !== undefined) this.send(this.content);
    });
    panel.onDidChangeViewState(() => this.listener.onVisibilityChange());
    panel.onDidDispose(() => {
      this.panel = undefined;
      this.listener.onVisibilityChange();
    });

    const { cspSource } = panel.webview;
    const script = panel.webview.asWebviewUri(vscode.Uri.joinPath(scripts, `${this.page}.js`));
    const style = panel.webview.asWebviewUri(vscode.Uri.joinPath(media, "views.css"));
    panel.webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy"
                content="default-src 'none'; script-src ${cspSource}; style-src ${cspSource}">
          <link rel="stylesheet" href="${style}">
        </head>
        <body><script src="${script}"></script></body>
      </html>`;
  }

  send(content: Content): void {
    this.content = content;
    void this.panel?.webview.postMessage(content);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}
