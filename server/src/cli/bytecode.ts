/**
 * Keeps a bundle's bytecode beside it, which saves every run the parsing. V8 checks little of what it is handed, so the
 * file begins with a digest of itself, of the bundle and of the Node that made it. With any other, it is ignored.
 */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";

const DIGEST_BYTES = 20;

function digestOf(source: Buffer, bytecode: Buffer): Buffer {
  const maker = `${process.version} ${process.platform} ${process.arch}`;
  return createHash("sha1").update(maker).update(source).update(bytecode).digest();
}

function scriptOf(bundle: string, source: Buffer, cachedData?: Buffer): Script {
  const code = `(function (exports, require, module, __filename, __dirname) {${source.toString()}\n})`;
  return new Script(code, { filename: bundle, cachedData });
}

export function bytecodePathOf(bundle: string): string {
  return bundle.replace(/\.js$/, ".bytecode");
}

/** The contents for `bytecodePathOf(bundle)`. */
export function compileBundle(bundle: string): Buffer {
  const source = readFileSync(bundle);
  setFlagsFromString("--no-lazy");
  const script = scriptOf(bundle, source);
  // V8 takes bytecode only under the flags that it was saved under.
  setFlagsFromString("--lazy");
  const bytecode = script.createCachedData();
  return Buffer.concat([digestOf(source, bytecode), bytecode]);
}

export function bytecodeFor(bundle: string, source: Buffer): Buffer | undefined {
  try {
    const stored = readFileSync(bytecodePathOf(bundle));
    const bytecode = stored.subarray(DIGEST_BYTES);
    return digestOf(source, bytecode).equals(stored.subarray(0, DIGEST_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** Like `require`. */
export function loadBundle<Exports>(bundle: string): Exports {
  const source = readFileSync(bundle);
  const run = scriptOf(bundle, source, bytecodeFor(bundle, source)).runInThisContext();
  const module = { exports: {} };
  run(module.exports, createRequire(bundle), module, bundle, dirname(bundle));
  return module.exports as Exports;
}
