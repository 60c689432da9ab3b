import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import schema from "@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json";
import Ajv from "ajv";
import { LineHashes } from "../../server/src/cli/formats/line-hash";
import { formatSarif } from "../../server/src/cli/formats/sarif";
import { emptyCoverage } from "../../shared/src/findings";
import { CYCLE, lineOf, RACY } from "../lsp/programs";
import { locksight, project } from "../support/product";

describe("SARIF", () => {
  const validate = new Ajv({ schemaId: "auto", format: "full", validateSchema: false, meta: false }).compile(schema);

  function sarifOf(files, ...args) {
    const log = JSON.parse(locksight(project(files), ["check", "--format", "sarif", ...args]).stdout);
    assert(validate(log), JSON.stringify(validate.errors));
    const [run] = log.runs;
    return { log, run, race: run.results.find(({ ruleId }) => ruleId === "data-race") };
  }

  it("is valid against the official schema, with both sides of a race, rules and notes", () => {
    const { log, run, race } = sarifOf({ "my café/a.c": RACY, "b.c": `#include "absent.h"\n${CYCLE}` });
    const { artifactLocation, region } = race.locations[0].physicalLocation;
    assert.deepEqual([artifactLocation.uri, region.startLine], ["my%20caf%C3%A9/a.c", lineOf(RACY, "hits = 0") + 1]);
    assert.equal(race.relatedLocations[0].physicalLocation.region.startLine, lineOf(RACY, "hits++") + 1);
    assert.equal(run.tool.driver.rules[race.ruleIndex].id, "data-race");
    assert.match(run.invocations[0].toolExecutionNotifications[0].message.text, /absent\.h/);

    region.startLine = 0;
    assert(!validate(log), "the validator accepts anything");
  });

  it("keeps a finding's fingerprint when its lines and its project move", () => {
    const fingerprints = (text) => sarifOf({ "a.c": text }).race.partialFingerprints;
    assert.deepEqual(fingerprints(`\n\n${RACY}`), fingerprints(RACY));
    assert.notDeepEqual(fingerprints(RACY.replaceAll("hits", "misses")), fingerprints(RACY));
  });

  it("gives paths from the top of the repository, wherever it is run", () => {
    const root = project({ ".git/HEAD": "", "lib/src/a.c": RACY, "lib/build/empty": "" });
    const outside = project();
    for (const folder of [join(root, "lib/build"), outside]) {
      const [run] = JSON.parse(locksight(folder, ["check", "--format", "sarif", join(root, "lib/src")]).stdout).runs;
      const { artifactLocation } = run.results[0].locations[0].physicalLocation;
      assert.deepEqual(artifactLocation, { uri: "lib/src/a.c", uriBaseId: "SRCROOT" });
      assert.equal(run.originalUriBaseIds.SRCROOT.uri, `${pathToFileURL(root).href}/`);
    }
  });

  it("has GitHub's fingerprint beside ours", () => {
    const { partialFingerprints } = sarifOf({ "a.c": RACY }).race;
    assert.deepEqual(Object.keys(partialFingerprints), ["locksight/v1", "primaryLocationLineHash"]);
    assert.equal(partialFingerprints.primaryLocationLineHash, new LineHashes(RACY).of(lineOf(RACY, "hits = 0") + 1));
  });

  it("hashes lines as GitHub's upload action does", () => {
    const hashes = (text) => text.split("\n").map((_, index) => new LineHashes(text).of(index + 1));
    const repeated = hashes("\tcounter += step;\r\n".repeat(9));
    assert.deepEqual(
      [repeated[0], repeated[1], repeated[8]],
      ["bd9aead7f6bc241:1", "bd9aead7f6bc241:2", "b2ffc1014576ed7c:1"],
    );
    assert.deepEqual(hashes("counter+=step;\n".repeat(9)), repeated);
  });

  it("stays within GitHub's limits for a finding with many sites", () => {
    const at = (line) => ({ file: "a.c", line, column: 1, endLine: line, endColumn: 2 });
    const sites = Array.from({ length: 1500 }, (_, index) => ({
      ...at(index + 1),
      message: "read",
      calls: [at(1), at(2)],
    }));
    const finding = {
      code: "data-race",
      confidence: "likely",
      severity: "warning",
      subject: "n",
      message: "race",
      sites,
    };
    const log = JSON.parse(
      formatSarif({ findings: [finding], coverage: emptyCoverage() }, { textOf: () => undefined }),
    );
    assert(validate(log), JSON.stringify(validate.errors));
    const [{ message, locations, relatedLocations, codeFlows }] = log.runs[0].results;
    const steps = codeFlows.flatMap(({ threadFlows }) => threadFlows[0].locations);
    assert.deepEqual([locations.length + relatedLocations.length, steps.length], [1000, 999]);
    assert.equal(message.text, "race (500 sites not listed)");
  });

  it("carries fixes that remove their findings", () => {
    const [{ artifactChanges }] = sarifOf({ "a.c": RACY }, "--fixes").race.fixes;
    const lines = RACY.split(/(?<=\n)/);
    for (const { deletedRegion, insertedContent } of artifactChanges[0].replacements.toReversed()) {
      assert.deepEqual([deletedRegion.startColumn, deletedRegion.endColumn], [1, 1]);
      lines.splice(deletedRegion.startLine - 1, deletedRegion.endLine - deletedRegion.startLine, insertedContent.text);
    }
    const { run, race } = sarifOf({ "a.c": lines.join("") });
    assert.deepEqual([race, run.properties.coverage.unreadFunctions], [undefined, 0]);
  });

  it("carries a schedule as one flow per thread", () => {
    const { race } = sarifOf({ "a.c": RACY }, "--explore");
    const flows = race.codeFlows[0].threadFlows;
    const orders = flows.flatMap(({ locations }) => locations.map((step) => step.executionOrder));
    assert(flows.length >= 2);
    assert.deepEqual(
      orders.toSorted((a, b) => a - b),
      orders.map((_, index) => index + 1),
    );
  });
});
