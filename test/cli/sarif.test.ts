import assert from "node:assert/strict";
import schema from "@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json";
import Ajv from "ajv";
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
