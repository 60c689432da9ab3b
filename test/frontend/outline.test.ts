import assert from "node:assert/strict";
import type { Span } from "../../server/src/frontend/cfg";
import { outlineBlock } from "../../server/src/frontend/outline";
import { TokenList, Unreadable } from "../../server/src/frontend/syntax/token-list";

async function outline(texts: string[]) {
  return outlineBlock(new TokenList(texts), 0);
}

describe("a block's outline", () => {
  it("has the spans of its statements and conditions", async () => {
    const texts = "{ again : if ( n > 1 ) return ; else for ( ; n ; ) n -- ; }".split(" ");
    const text = ({ first, last }: Span) => texts.slice(first, last + 1).join("");
    const [label, choice] = (await outline(texts)).body;
    assert.ok(label.kind === "label" && choice.kind === "if" && choice.otherwise?.kind === "for");
    const parts = [label, choice.condition, choice.body, choice.otherwise.condition, choice.otherwise.body];
    assert.deepEqual(parts.map(text), ["again:", "n>1", "return;", "n", "n--;"]);
  });

  it("is refused for a block that cannot be read", () => assert.rejects(outline(["{", "else", ";", "}"]), Unreadable));
});
