import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { emptyFlags, Preprocessor } from "../../server/src/frontend/preprocessor/preprocessor";
import { SourceFiles } from "../../server/src/workspace/inputs/source-files";
import { decodeSource, encodeSource, readSource } from "../../server/src/workspace/inputs/source-text";
import { tokensOf } from "../preprocessor/gcc";
import { Random } from "../preprocessor/support";
import { project } from "../support/product";

const WESTERN = "/* Größe, été */\r\nint a;\r";
const bytes = (text: string) => Buffer.from(text, "latin1");

describe("decoding a source", () => {
  const FORMS = {
    "UTF-8": [Buffer.from(WESTERN), WESTERN],
    "UTF-8 with a mark": [Buffer.from(`\ufeff${WESTERN}`), WESTERN],
    "Latin-1": [bytes(WESTERN), WESTERN],
    "Latin-1 that would be valid Shift-JIS": [bytes("// d\xe9j\xe0s don\x92t"), "// d\xe9j\xe0s don\x92t"],
    "UTF-8 with a stray byte": [Buffer.concat([Buffer.from("// ö💀"), bytes("\xe9")]), "// ö💀\udce9"],
    "UTF-16": [Buffer.from(`\ufeff${WESTERN}`, "utf16le"), WESTERN],
    "UTF-16 without a mark": [Buffer.from(WESTERN, "utf16le"), WESTERN],
    "big-endian UTF-16": [Buffer.from(`\ufeff${WESTERN}`, "utf16le").swap16(), WESTERN],
    "big-endian UTF-16 without a mark": [Buffer.from(WESTERN, "utf16le").swap16(), WESTERN],
    "Shift-JIS whose last byte in a comment is a backslash": [bytes("// \x89\xc2\x94\x5c\nint a;"), "// 可能\nint a;"],
    "text with a stray zero": [bytes("int a;\0\nint b;\n"), "int a;\0\nint b;\n"],
    "an empty file": [bytes(""), ""],
  } as const;
  for (const [name, [saved, text]] of Object.entries(FORMS)) {
    it(`reads and writes ${name}`, () => {
      const source = decodeSource(saved);
      assert.equal(source.text, text);
      assert.deepEqual(encodeSource(text, source.encoding), saved);
    });
  }

  it("gives back the same bytes for whatever it accepts", () => {
    const random = new Random(1);
    const charsets = new Set();
    for (let round = 0; round < 5000; round++) {
      const mark = random.pick(["", "", "", "\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"]);
      const pair = () =>
        String.fromCharCode(random.pick([0x82, 0x87, 0x95, 0xc3, 0xd8, 0xed, 0xfa]), 64 + random.below(192));
      const saved = bytes(mark + random.several(0, 5, () => random.pick([pair(), "a\n", "\\~", "\x7f "])).join(""));
      const { text, encoding } = decodeSource(saved);
      charsets.add(encoding.charset);
      assert.deepEqual(encodeSource(text, encoding), saved);
    }
    assert.equal(charsets.size, 5);
  });

  it("refuses to write a character that the encoding lacks", () => {
    assert.throws(() => encodeSource("日", { charset: "latin1", marked: false }), /latin1, lacks/);
    assert.throws(() => encodeSource("é", { charset: "shift_jis", marked: false }), /shift_jis, lacks/);
  });

  it("names the cause when bytes are not text", () => {
    assert.throws(() => decodeSource(bytes("\x7fELF\x02\x01\x01\0\0\0\0\0")), /binary/);
    assert.throws(() => decodeSource(bytes("\xff\xfe\0\0a\0\0\0b\0\0\0c\0\0\0d\0\0\0")), /UTF-32/);
    assert.throws(() => decodeSource(bytes("\xff\xfea\0b")), /half a character/);
  });
});

describe("reading from the disk", () => {
  it("finds no file where there is nothing, or a folder", () => {
    const root = project({ "a.c": "" });
    for (const name of ["b.c", "a.c/b.c", ".", "x".repeat(5000), "a\0b"])
      assert.equal(readSource(join(root, name)), undefined);
  });

  it("notes an include of a device, a pipe, a huge file or a circular link, and reads on", () => {
    const root = project({
      "main.c": '#include "/dev/zero"\n#include "pipe"\n#include "huge"\n#include "loop"\nend',
      huge: "",
    });
    execFileSync("mkfifo", [join(root, "pipe")]);
    truncateSync(join(root, "huge"), 2 ** 26);
    symlinkSync("loop", join(root, "loop"));
    const unit = new Preprocessor(new SourceFiles()).run(join(root, "main.c"), emptyFlags());
    assert.deepEqual(tokensOf(unit), ["end"]);
    assert.deepEqual(
      unit.notes.map(({ message }) => message.split(": ")[1]),
      [
        "it is a device, not a file",
        "it is a pipe, not a file",
        "it is larger than 32 MB",
        "it is a symbolic link that leads in a circle",
      ],
    );
  });

  it("takes unsaved text in place of the file, also through a symbolic link", () => {
    const root = project({ "main.c": '#include "link.h"\n#include "real/a.h"', "real/a.h": "#pragma once\nsaved" });
    const header = join(root, "real/a.h");
    symlinkSync(header, join(root, "link.h"));
    const files = new SourceFiles();
    const preprocessor = new Preprocessor(files);
    const read = (overlay?: string) => {
      files.setOverlay(header, overlay);
      preprocessor.forget(header);
      return preprocessor.run(join(root, "main.c"), emptyFlags()).chunks.map(({ file, texts }) => [file, ...texts]);
    };
    assert.deepEqual(read(), [[header, "saved"]]);
    assert.deepEqual(read("#pragma once\ntyped"), [[header, "typed"]]);
    assert.deepEqual(read(), [[header, "saved"]]);
  });
});
