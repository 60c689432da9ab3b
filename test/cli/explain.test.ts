import assert from "node:assert/strict";
import { CODES } from "../../shared/src/findings";
import { locksight, project } from "../support/product";

describe("locksight explain", () => {
  it("lists the codes, and refuses one that it does not know", () => {
    const listed = locksight(project(), ["explain"]).stdout.match(/^\S+/gm);
    assert.deepEqual(listed, CODES);
    const { status, stderr } = locksight(project(), ["explain", "race"]);
    assert.equal(status, 2);
    assert.match(stderr, /data-race/);
  });

  for (const code of CODES) {
    it(`has a page on ${code} whose bad example shows it and whose good example does not`, () => {
      const page = locksight(project(), ["explain", code]).stdout;
      const example = (heading) => new RegExp(`## ${heading}[^]*?\`\`\`c\\n([^]*?)\`\`\``).exec(page)[1];
      const root = project({ "bad.c": example("Bad"), "good.c": example("Good") });
      const more = code === "assertion-failure" ? ["--explore"] : [];
      const { findings } = JSON.parse(locksight(root, ["check", "--format", "json", ...more]).stdout);
      const telling = findings.filter((finding) => finding.code === code || finding.severity !== "hint");
      const codesIn = (file) => telling.filter(({ sites }) => sites[0].file === file).map((finding) => finding.code);
      assert(codesIn("bad.c").includes(code), `the bad example has: ${codesIn("bad.c")}`);
      assert.deepEqual(codesIn("good.c"), []);
    });
  }
});
