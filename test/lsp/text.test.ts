import assert from "node:assert/strict";
import { TextDocument } from "vscode-languageserver-textdocument";
import { escapeMarkdown } from "../../server/src/lsp/annotations";
import { Document } from "../../server/src/lsp/document";
import { protocolRange } from "../../server/src/lsp/ranges";

describe("insights under edits", () => {
  function documentWithHover(text, word) {
    const document = new Document("file:///a.c", "/a.c", 1, text);
    const { line, character } = TextDocument.create("", "c", 1, text).positionAt(text.indexOf(word));
    const start = { line: line + 1, column: character + 1 };
    const range = { file: "/a.c", ...start, endLine: start.line, endColumn: start.column + word.length };
    document.insights.hovers.push({ range, title: word, lines: [] });
    return document;
  }

  const hovered = ({ text, insights }) =>
    insights.hovers.map(({ range }) => TextDocument.create("", "c", 1, text).getText(protocolRange(range)));

  it("stay on their word through random edits around it", () => {
    let seed = 1;
    const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
    const document = documentWithHover("int a;\nb = hits + 1;\nint c;\n", "hits");
    for (let step = 0; step < 2000; step++) {
      const { text } = document;
      const word = text.indexOf("hits");
      const [low, high] = random(2) ? [0, word] : [word + 4, text.length];
      const from = low + random(high - low + 1);
      const to = Math.min(high, from + random(5));
      const inserted = ["", "x", "\n", "é\n\n y", "    "][random(5)];
      const positions = TextDocument.create("", "c", 1, text);
      const range = { start: positions.positionAt(from), end: positions.positionAt(to) };
      const whole = { text: text.slice(0, from) + inserted + text.slice(to) };
      document.change(random(2) ? whole : { range, text: inserted }, step);
      assert.deepEqual(hovered(document), ["hits"], `step ${step}`);
    }
  });

  it("go when their word is deleted", () => {
    const document = documentWithHover("b = hits + 1;\n", "hits");
    document.change({ text: "b = 1;\n" }, 2);
    assert.deepEqual(hovered(document), []);
  });
});

describe("source text in Markdown", () => {
  it("cannot become emphasis, a link, an icon or HTML", () => {
    assert.equal(escapeMarkdown("*p * __x__"), "\\*p \\* \\_\\_x\\_\\_");
    assert.equal(escapeMarkdown("a[i](b) <b> $(x) `c`"), "a\\[i\\](b) \\<b> \\$(x) \\`c\\`");
    assert.equal(escapeMarkdown("# a\n\n- x://y"), "\\# a - x\\://y");
  });

  it("keeps ordinary names free of backslashes", () => {
    assert.equal(escapeMarkdown("queue->item_lock (2 of 3)"), "queue->item_lock (2 of 3)");
  });
});
