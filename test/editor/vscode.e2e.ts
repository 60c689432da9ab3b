import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { repository } from "../support/product";
import { installTools } from "./tools";
import { VsCode } from "./vscode";

const example = join(repository, "examples/bank");
const lines = readFileSync(join(example, "bank.c"), "utf8").split("\n");
const lineOf = (part) => lines.findIndex((line) => line.includes(part)) + 1;

// The tests share one window, and each leaves the text as it found it.
describe("the packaged extension in VS Code", function () {
  this.timeout(240_000);
  let code;
  let folder;

  before(async function () {
    this.timeout(1_200_000);
    installTools();
    code = new VsCode();
    folder = join(code.scratch, "bank");
    cpSync(example, folder, { recursive: true });
    await code.start(folder, "bank.c");
  });
  afterEach(async function () {
    const failed = this.currentTest.state === "failed";
    if (failed) await code.screenshot(`failed ${this.currentTest.title}`);
    await code.press("Escape");
    if (failed) await code.revert("bank.c");
  });
  after(() => code?.stop());

  it("is a small package", () => {
    assert(statSync(code.vsix).size < 4_000_000);
  });

  it("squiggles the example's faults and says what it analysed", async () => {
    await code.status("2 findings").waitFor();
    await code.find(":is(.squiggly-error, .squiggly-warning)").waitFor();
    await code.status().click();
    await code.find(".quick-input-list .monaco-list-row", "5 functions in 1 file").waitFor();
  });

  it("squiggles an unsaved edit, and takes it back on reverting", async () => {
    await code.goTo(lineOf("fees -= 2"));
    await code.press("End");
    await code.page.keyboard.insertText(" ledger_total -= 2;");
    await code.find(".codelens-decoration a", "the race on ledger_total").waitFor();
    await code.status("3 findings").waitFor();
    await code.command("View: Focus Problems");
    await code.find(".markers-panel .monaco-list-row", "lock-order").waitFor();
    await code.screenshot("unsaved-edit");
    await code.command("View: Toggle Panel Visibility");
    await code.revert("bank.c");
    await code.status("2 findings").waitFor();
  });

  it("shows the threads and locks of an access on hover, and links to the explanation", async () => {
    await code.goTo(lineOf("fees -= 2"), 6);
    await code.press("Control+k", "Control+i");
    await code.find(".monaco-hover .markdown-hover", /teller/).waitFor();
    await code.screenshot("hover");
    await code.find(".monaco-hover a", "data-race").click();
    await code.webview().locator("h1", { hasText: "data-race" }).waitFor();
    await code.find(".tab.active", "data-race.md").click({ button: "middle" });
  });

  it("puts lenses on functions and locks", async () => {
    await code.goTo(1);
    await code.find(".codelens-decoration", /teller/).waitFor();
    await code.find(".codelens-decoration", /ledger_total/).waitFor();
  });

  it("lists threads, locks and what they guard in a tree", async () => {
    await code.command("Focus on Threads and Locks View");
    const row = (hasText) => code.find('.pane:has([aria-label^="Threads and Locks"]) .monaco-list-row', hasText);
    await row(/auditor/).waitFor();
    await row(/ledger_lock/)
      .locator(".monaco-tl-twistie")
      .click();
    await row(/ledger_total/).click();
    await code.cursorOn(lineOf("ledger_total += amount"));
  });

  it("draws the lock order, leads from an edge to its line, and follows edits", async () => {
    await code.command("Locksight: Show Lock Order");
    const view = code.webview();
    await view.locator("h1", { hasText: "2 in a cycle" }).waitFor();
    await code.goTo(lineOf("fees -= 2"), 6);
    await code.press("Control+k", "Control+i");
    await code.find(".monaco-hover a", "data-race").waitFor();
    await code.screenshot("graph-dark");
    await code.press("Escape");
    const reverse = lineOf("The reverse");
    await view
      .locator(".edge.cycle", { hasText: `bank.c:${reverse}` })
      .locator("polygon")
      .click({ force: true });
    await code.cursorOn(reverse);

    await code.press("Control+Shift+k");
    await view.locator("h1", { hasText: "no cycle" }).waitFor();
    await code.press("Control+z");
    await view.locator(".edge.cycle").first().waitFor();

    await code.command("Preferences: Toggle between Light/Dark Themes");
    await view.locator("body.vscode-light").waitFor();
    await code.screenshot("graph-light");
    await code.command("Preferences: Toggle between Light/Dark Themes");
    await code.find(".tab", "Lock Order").click({ button: "middle" });
  });

  it("steps through a race's schedule, and the cursor follows", async () => {
    await code.goTo(lineOf("fees -= 2"));
    await code.find(".codelens-decoration a", "the race on fees").click();
    const view = code.webview();
    await view.locator("th", { hasText: "teller" }).first().waitFor();
    await view.locator("button", { hasText: "Go to the fault" }).click();
    await view.locator("tr.current .step.fault").waitFor();
    await code.screenshot("timeline");
    await view
      .locator(".step.fault", { hasText: `bank.c:${lineOf("fees -= 2")}` })
      .first()
      .click();
    await code.find(".view-overlays .cdr[class*=TextEditorDecorationType]").waitFor();
    await code.find(".tab", "bank.c").click();
    await code.cursorOn(lineOf("fees -= 2"));
    await code.find(".tab", "Schedule").click({ button: "middle" });
  });

  it("applies the gate lock from the light bulb, and the squiggle goes", async () => {
    await code.goTo(lineOf("The reverse"), 12);
    await code.status("2 findings").waitFor();
    // A request that VS Code cancels shows as "No code actions available", so the key is pressed again.
    const gate = code.find(".action-widget .monaco-list-row", /Add (a|the) gate lock/);
    for (let tries = 0; tries < 3 && !(await gate.isVisible()); tries++) {
      await code.press("Escape");
      await code.press("Control+.");
      await gate.waitFor({ timeout: 15_000 }).catch(() => {});
    }
    await gate.waitFor();
    await code.screenshot("quick-fixes");
    await code.find(".action-widget .monaco-list-row", /Add (a|the) gate lock/).click({ force: true });
    await code.status("1 finding").waitFor();
    await code.find(".view-line", /pthread_mutex_lock\(&\w+_gate\)/).waitFor();
    await code.command("View: Focus Problems");
    await code.find(".markers-panel .monaco-list-row", /data-race/).waitFor();
    assert.equal(await code.page.locator(".markers-panel .monaco-list-row", { hasText: /can deadlock/ }).count(), 0);
    await code.command("View: Toggle Panel Visibility");
    await code.goTo(1);
    await code.press("Control+z");
    await code.status("2 findings").waitFor();
  });

  it("lists the findings, and applies a fix from its preview", async () => {
    await code.idle();
    await code.command("Focus on Findings View");
    // VS Code drops a click that meets a refresh of the list.
    await code.find(".sidebar .pane-header", "not compared with HEAD").waitFor();
    const race = code.find(".sidebar .monaco-list-row", /data-race/);
    await race.click();
    await code.cursorOn(lineOf("fees -= 2"));
    await race.locator('[aria-label="Preview the Fix"]').click();
    await code.find(".monaco-diff-editor .line-insert").waitFor();
    await code.screenshot("preview");
    await code.find(".notification-toast .monaco-button", "Apply").click();
    await code.status("1 finding").waitFor();
    await race.waitFor({ state: "detached" });
    await code.revert("bank.c");
    await code.status("2 findings").waitFor();
  });

  it("shows the two call paths where the program cannot be run", async () => {
    await code.goTo(lineOf("int main("));
    await code.press("End");
    await code.page.keyboard.insertText(' __asm__("cpuid");');
    await code.goTo(lineOf("fees -= 2"));
    await code.find(".codelens-decoration a", "Show the call paths of the race on fees").click();
    const view = code.webview();
    await view.locator(".unconfirmed").waitFor();
    assert.equal(await view.locator(".path .fault", { hasText: "holding" }).count(), 2);
    await code.screenshot("call-paths");
    await code.find(".tab", "Call Paths").click({ button: "middle" });
    await code.revert("bank.c");
    await code.status("2 findings").waitFor();
  });

  it("accepts a finding into the baseline from the list, and follows the disk when that is undone", async () => {
    await code.command("Focus on Findings View");
    const race = code.find(".sidebar .monaco-list-row", /data-race/);
    await race.hover();
    await race.locator('[aria-label="Accept into the Baseline"]').click();
    await code.status("1 finding").waitFor();
    rmSync(join(folder, "locksight.json"));
    await code.status("2 findings").waitFor();
  });

  it("highlights its comments", async () => {
    await code.goTo(lineOf("static long fees"));
    await code.press("End");
    await code.page.keyboard.insertText(" // locksight: ignore data-race -- only an estimate");
    await code.status("1 finding").waitFor();
    // VS Code merges neighbouring words of one colour into one element.
    await code.find(".view-line span span", /^\s?data-race\s?$/).waitFor();
    await code.revert("bank.c");
    await code.status("2 findings").waitFor();
  });
});
