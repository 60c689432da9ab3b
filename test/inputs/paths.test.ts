/** Several spellings lead to one file. The last group needs Windows; the others run everywhere. */
import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { join, win32 } from "node:path";
import { pathToFileURL } from "node:url";
import { matcherOf } from "../../server/src/workspace/adoption/excludes";
import { uriOf } from "../../server/src/lsp/paths";
import { isInside } from "../../server/src/workspace/inputs/paths";
import { Editor, stopEditors } from "../lsp/editor";
import { RACY, SPLIT } from "../lsp/programs";
import { locksight, project, writeFiles } from "../support/product";

function linkTo(folder) {
  const link = join(project(), "link é");
  symlinkSync(folder, link, "junction");
  return link;
}

/** The file of each race. */
function racesIn(cwd, ...args) {
  const { stdout, stderr } = locksight(cwd, ["check", "--format", "json", ...args]);
  assert.equal(stderr, "");
  return JSON.parse(stdout).findings.flatMap(({ code, sites }) => (code === "data-race" ? sites[0].file : []));
}

describe("paths by Windows' rules", () => {
  it("are inside a folder whatever their case, but not on another drive", () => {
    const files = ["c:\\Src\\a.c", "C:/src/lib/a.c", "C:\\src2\\a.c", "D:\\src\\a.c", "\\\\host\\src\\a.c"];
    assert.deepEqual(
      files.filter((file) => isInside(file, "C:\\src", win32)),
      files.slice(0, 2),
    );
  });

  it("are excluded whatever their case and their slashes", () => {
    const excludes = matcherOf("C:\\p", ["Third_Party\\zlib", ".\\gen\\*.c", "**/*_test.c"], win32);
    const excluded = ["c:\\p\\third_party\\zlib\\a.c", "C:\\p\\gen\\a.c", "C:\\p\\x\\a_test.c"];
    const kept = ["C:\\p\\third_party\\a.c", "C:\\p\\gen\\deep\\a.c", "D:\\p\\gen\\a.c"];
    assert.deepEqual([...excluded, ...kept].filter(excludes), excluded);
  });

  for (const folder of ["file:///c%3A/my%20p", "file:///C:/my%20p", "file://host/share/p"]) {
    it(`become URIs in the editor's own spelling, ${folder}`, () => {
      const uris = [folder, `${folder}/`].map((uri) => uriOf("D:\\real\\é #1\\a.c", { uri, root: "D:\\real" }, win32));
      assert.deepEqual(new Set(uris), new Set([`${folder}/%C3%A9%20%231/a.c`]));
    });
  }
});

describe("locksight.json and the baseline", () => {
  it("may have been written with backslashes", () => {
    const settings = { exclude: ["third\\party", "\\[old\\].c"], includes: ["deep\\er"], baseline: "ci\\known.json" };
    const root = project({
      "third/party/a.c": RACY,
      "[old].c": RACY,
      "b.c": `#include <time.h>\n#ifdef OURS\n${RACY}#endif\n`,
      "deep/er/time.h": "#include_next <time.h>\n#define OURS\n",
      "ci/known.json": '{ "findings": [] }',
      "locksight.json": JSON.stringify(settings),
    });
    assert.deepEqual(racesIn(root), ["b.c"]);
  });

  it("may be named through a link", () => {
    const root = project({ "extra/a.c": RACY, "src/b.c": RACY, "other.json": '{ "exclude": ["extra"] }' });
    const link = linkTo(root);
    assert.deepEqual(racesIn(root, "--config", join(link, "other.json")), ["src/b.c"]);

    locksight(root, ["check", "--write-baseline", join(link, "known.json")]);
    const { findings } = JSON.parse(readFileSync(join(root, "known.json"), "utf8"));
    assert.deepEqual(new Set(findings.map(({ file }) => file)), new Set(["src/b.c", "extra/a.c"]));
    assert.deepEqual(racesIn(root, "--baseline", join(link, "known.json")), []);
  });

  it("apply in a current folder that is a link", () => {
    const root = project({ "vendor/a.c": RACY, "src/b.c": RACY, "locksight.json": '{ "exclude": ["vendor"] }' });
    assert.deepEqual(racesIn(linkTo(root)), ["src/b.c"]);
  });
});

(process.platform === "win32" ? describe : describe.skip)("on Windows", () => {
  afterEach(stopEditors);
  const withSmallDrive = (path) => path[0].toLowerCase() + path.slice(1);

  it("a database, includes and arguments may spell a path in any case, with either slash", () => {
    const root = project({ "Src/a.c": '#include <sub\\Racy.h>\n#include "../my inc/SUB/racy.h"\n' });
    const directory = withSmallDrive(join(root, "build"));
    const command = `C:\\PROGRA~1\\cl.exe /nologo -MT -I"${join(root, "my inc")}" /Fosrc\\a.obj -c ..\\src\\A.c`;
    writeFiles(root, {
      "my inc/sub/racy.h": `#pragma once\n${RACY}`,
      "build/compile_commands.json": JSON.stringify([{ directory, command, file: "..\\src\\A.c" }]),
    });
    for (const args of [[], ["-p", "build"], ["src\\a.c"], [withSmallDrive(root).replaceAll("\\", "/")]]) {
      assert.deepEqual(racesIn(withSmallDrive(root), ...args), ["my inc/sub/racy.h"]);
    }
  });

  it("SARIF has URIs with forward slashes", () => {
    const [root, outside] = [project({ "my src/a.c": RACY }), project({ "b.c": RACY })];
    const { stdout } = locksight(withSmallDrive(root), ["check", "--format", "sarif", ".", outside]);
    const [{ results, originalUriBaseIds }] = JSON.parse(stdout).runs;
    const uris = results.map(({ locations }) => locations[0].physicalLocation.artifactLocation.uri);
    assert.deepEqual(new Set(uris), new Set(["my%20src/a.c", pathToFileURL(join(outside, "b.c")).href]));
    assert.equal(originalUriBaseIds.SRCROOT.uri, `${pathToFileURL(root).href}/`);
  });

  it("a document and its folder may spell the drive differently", async () => {
    const root = project(SPLIT);
    const folder = pathToFileURL(root).href;
    const editor = await Editor.start(root, { initialize: { workspaceFolders: [{ uri: folder, name: "p" }] } });
    const shown = () =>
      editor.all("textDocument/publishDiagnostics").findLast(({ uri }) => uri === `${folder}/janitor.c`);
    assert.equal(shown().diagnostics[0].code, "data-race");
    await editor.open("shared.h", `#define LOCKED\n${SPLIT["shared.h"]}`);
    assert.match(editor.uri("shared.h"), /^file:\/\/\/[a-z]%3A\//);
    assert.deepEqual([shown().diagnostics, editor.projects().length], [[], 1]);
  });
});
