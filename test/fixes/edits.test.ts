import assert from "node:assert/strict";
import { TextDocument } from "vscode-languageserver-textdocument";
import { lineEdits, wordEdits } from "../../server/src/workspace/line-edits";
import { randomSource } from "../support/random";

const PARTS = ["int", "hits", " ", "\t", ";", "\n", "\n", "\r\n", "\r", "😀", "😁", "é"];

describe("the edits between two texts", () => {
  for (const editsOf of [lineEdits, wordEdits]) {
    it(`by ${editsOf.name} turn the first into the second`, () => {
      const random = randomSource(1);
      const text = () => Array.from({ length: random.below(20) }, () => random.pick(PARTS)).join("");
      for (let round = 0; round < 1000; round++) {
        const [before, after] = [text(), text()];
        const document = TextDocument.create("file:///a.c", "c", 1, before);
        assert.equal(TextDocument.applyEdits(document, editsOf(before, after)), after, JSON.stringify(before));
      }
    });
  }
});
