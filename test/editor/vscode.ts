/** Runs the packaged extension in a real VS Code (code-server), and drives it through a browser on this machine. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { repository } from "../support/product";
import { codeServer, findProgram, playwright, run } from "./tools";

const SCREENSHOTS = join(repository, "build/screenshots");
const LOOPBACK = "127.0.0.1";

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.tips.enabled": false,
  "window.commandCenter": false,
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
  "files.autoSave": "off",
  "git.enabled": false,
  "telemetry.telemetryLevel": "off",
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "extensions.ignoreRecommendations": true,
  "json.schemaDownload.enable": false,
  "npm.fetchOnlinePackageInfo": false,
  "typescript.disableAutomaticTypeAcquisition": true,
};

const OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-first-run",
  "--no-proxy-server",
  `--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE ${LOOPBACK}`,
];

export class VsCode {
  readonly scratch = mkdtempSync(join(tmpdir(), "locksight-editor-"));
  readonly vsix = join(this.scratch, "locksight.vsix");
  page;
  private server;
  private browser;

  async start(folder, file) {
    const host = await this.startServer();
    this.browser = await playwright().chromium.launch({ executablePath: findProgram("chromium"), args: OFFLINE });
    this.page = await this.browser.newPage({ viewport: { width: 1440, height: 860 } });
    this.page.setDefaultTimeout(60_000);
    const payload = JSON.stringify([["openFile", `vscode-remote://${host}${join(folder, file)}`]]);
    await this.page.goto(`http://${host}/?${new URLSearchParams({ folder, payload })}`);
    await this.page.locator(".view-line").first().waitFor();
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    rmSync(this.scratch, { recursive: true, force: true, maxRetries: 5 });
  }

  /** The first visible match. */
  find(selector, hasText?) {
    return this.page.locator(`${selector}:visible`, { hasText }).first();
  }

  status(hasText?) {
    return this.find('[id="locksight.locksight.status"]', hasText);
  }

  /** The server has finished, so the views will not be drawn again. */
  async idle() {
    await this.status().locator(".codicon-sync").waitFor({ state: "detached" });
  }

  webview() {
    return this.page.frameLocator("iframe.webview.ready:visible").frameLocator("#active-frame");
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  async command(title) {
    await this.quickOpen(`>${title}`, title);
  }

  async revert(file) {
    await this.find(".tab", file).click();
    await this.command("File: Revert File");
  }

  async goTo(line, column = 1) {
    await this.find(".editor-group-container .view-lines").click({ position: { x: 2, y: 2 }, force: true });
    await this.quickOpen(`:${line}:${column}`, `line ${line}`);
    await this.cursorOn(line);
  }

  /** Where the status bar says that the cursor is. */
  async cursorOn(line) {
    await this.find('[id="status.editor.selection"]', `Ln ${line},`).waitFor();
  }

  async pick(typed, row) {
    await this.find(".quick-input-box input").fill(typed);
    await this.find(".quick-input-list .monaco-list-row.focused", row).waitFor();
    await this.press("Enter");
  }

  async screenshot(name) {
    await this.page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
  }

  private async quickOpen(typed, row) {
    await this.press("F1");
    await this.pick(typed, row);
  }

  /** Resolves to its host and port. */
  private async startServer() {
    const { scratch } = this;
    run(repository, "npm", ["run", "package", "--", "--out", this.vsix]);
    mkdirSync(join(scratch, "user/User"), { recursive: true });
    writeFileSync(join(scratch, "user/User/settings.json"), JSON.stringify(SETTINGS));

    const env = {
      EXTENSIONS_GALLERY: "{}",
      XDG_DATA_HOME: scratch,
      XDG_CACHE_HOME: scratch,
      // These two would override the address.
      CODE_SERVER_HOST: undefined,
      PORT: undefined,
    };
    const args = [
      codeServer,
      `--config=${join(scratch, "config.yaml")}`,
      `--user-data-dir=${join(scratch, "user")}`,
      `--extensions-dir=${join(scratch, "extensions")}`,
    ];
    run(scratch, process.execPath, [...args, "--install-extension", this.vsix], env);

    const without = ["telemetry", "update-check", "workspace-trust", "proxy"].map((name) => `--disable-${name}`);
    this.server = spawn(process.execPath, [...args, `--bind-addr=${LOOPBACK}:0`, "--auth=none", ...without], {
      env: { ...process.env, ...env },
      detached: true,
    });
    return new Promise((resolve, reject) => {
      let output = "";
      const read = (chunk) => {
        output += chunk;
        const listening = /listening on http:\/\/([\d.]+:\d+)\//.exec(output);
        if (listening) resolve(listening[1]);
      };
      this.server.stdout.on("data", read);
      this.server.stderr.on("data", read);
      this.server.on("exit", () => reject(new Error(`code-server ended:\n${output}`)));
    });
  }
}
