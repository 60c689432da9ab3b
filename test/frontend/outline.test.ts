import assert from "node:assert/strict";
import type { Span } from "../../server/src/frontend/cfg";
import { Project } from "../support/compile";

describe("a function's outline", () => {
  it("has the spans of its statements and conditions", async () => {
    const project = await Project.create("void f(int n) { again: if (n > 1) return; else for (;n;) n--; }");
    const { texts, body } = project.frontend.outline(project.preprocess(), "f")!;
    const text = ({ first, last }: Span) => texts.slice(first, last + 1).join("");
    const [label, choice] = body.body;
    assert.ok(label.kind === "label" && choice.kind === "if" && choice.otherwise?.kind === "for");
    const parts = [label, choice.condition, choice.body, choice.otherwise.condition, choice.otherwise.body];
    assert.deepEqual(parts.map(text), ["again:", "n>1", "return;", "n", "n--;"]);
  });

  it("is absent for a function that cannot be read", async () => {
    const project = await Project.create("void f(void) { else; }");
    assert.equal(project.frontend.outline(project.preprocess(), "f"), undefined);
  });
});
