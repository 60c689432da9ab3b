// Bundles the product into dist/, or into the folder given as the argument.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = resolve(dirname(fileURLToPath(import.meta.url)), "..");
const output = resolve(process.argv[2] ?? join(root, "dist"));

function filesUnder(folder, pattern) {
  const path = join(root, folder);
  const names = readdirSync(path, { recursive: true });
  return names.filter((name) => pattern.test(name)).map((name) => join(path, name));
}

/** Source file by bundle name. Every NAME-worker.ts is a bundle too. */
const bundles = new Map([
  ["locksight", join(root, "server/src/cli/launcher.ts")],
  ["cli", join(root, "server/src/cli/main.ts")],
  ["bytecode", join(root, "server/src/cli/bytecode.ts")],
  ["record", join(root, "server/src/cli/record-main.ts")],
  ["server", join(root, "server/src/lsp/server.ts")],
  ["lsp-worker", join(root, "server/src/lsp/worker/main.ts")],
  ["solver", join(root, "server/src/workspace/solver.ts")],
  ["extension", join(root, "client/src/extension.ts")],
  ...filesUnder("server/src", /-worker\.ts$/).map((file) => [basename(file, ".ts"), file]),
]);

/** Files that are copied beside the bundles, where `assetPath` finds them. */
const assets = new Map([
  ["web-tree-sitter.wasm", join(root, "node_modules/web-tree-sitter/web-tree-sitter.wasm")],
  ["tree-sitter-c.wasm", join(root, "node_modules/tree-sitter-c/tree-sitter-c.wasm")],
  ["highs.wasm", join(root, "node_modules/highs/build/highs.wasm")],
  ...filesUnder("server/src", /\.[ch]$/).map((file) => [basename(file), file]),
  ...filesUnder("docs/codes", /\.md$/).map((file) => [join("codes", basename(file)), file]),
]);

/** Changes whenever a result could, which retires the disk cache's entries. */
function sourceDigest() {
  const sources = [...filesUnder("server/src", /\.ts$/), ...filesUnder("shared/src", /\.ts$/)];
  const hash = createHash("sha256");
  for (const file of [...sources.sort(), assets.get("tree-sitter-c.wasm")]) hash.update(readFileSync(file));
  return hash.digest("hex").slice(0, 16);
}

/** `import()` of another bundle's source loads that bundle, so that a command parses only the code it runs. */
const lazyBundles = {
  name: "lazy-bundles",
  setup(plugin) {
    plugin.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind !== "dynamic-import") return undefined;
      const bundle = [...bundles].find(([, source]) => source === resolve(resolveDir, `${path}.ts`));
      return bundle && { path: `./${bundle[0]}.js`, external: true };
    });
  },
};

/** Renames into place, so that a program that starts meanwhile never sees half a file. */
function install(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = `${path}.${process.pid}.tmp`;
  writeFileSync(temporary, contents, { mode: basename(path) === "locksight.js" ? 0o755 : 0o644 });
  renameSync(temporary, path);
}

/** The licences of the packages that were bundled, which must travel with them. */
function licences(metafile) {
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  const texts = [...new Set([...folders, "node_modules/tree-sitter-c"])].sort().map((folder) => {
    const file = readdirSync(join(root, folder)).find((name) => /^licen[sc]e/i.test(name));
    const { name, license } = JSON.parse(readFileSync(join(root, folder, "package.json"), "utf8"));
    return `== ${name} (${license})\n\n${file ? readFileSync(join(root, folder, file), "utf8") : ""}`;
  });
  return texts.join("\n");
}

const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const programs = build({
  absWorkingDir: root,
  entryPoints: Object.fromEntries(bundles),
  outdir: output,
  write: false,
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  // jsonc-parser's main file hides its imports from bundlers.
  mainFields: ["module", "main"],
  // Their ES modules need `import.meta`, which these bundles lack.
  alias: {
    "web-tree-sitter": "./node_modules/web-tree-sitter/web-tree-sitter.cjs",
    highs: "./node_modules/highs/build/highs.js",
  },
  metafile: true,
  external: ["vscode"],
  sourcemap: Boolean(process.env.SOURCE_MAPS) && "inline",
  supported: { "dynamic-import": false },
  define: { LOCKSIGHT_BUILD: JSON.stringify({ version, digest: sourceDigest() }) },
  plugins: [lazyBundles],
  logLevel: "warning",
});
const webViews = build({
  absWorkingDir: root,
  entryPoints: filesUnder("client/src/webview", /^(graph|timeline|call-paths)\.ts$/),
  outdir: join(output, "webview"),
  write: false,
  bundle: true,
  format: "iife",
  minify: true,
  logLevel: "warning",
});
// esbuild has already printed the errors.
const results = await Promise.all([programs, webViews]).catch(() => process.exit(1));

install(join(output, "licences.txt"), licences(results[0].metafile));
for (const [name, source] of assets) install(join(output, name), readFileSync(source));
for (const { path, contents } of results.flatMap((result) => result.outputFiles)) install(path, contents);

const { bytecodePathOf, compileBundle } = createRequire(import.meta.url)(join(output, "bytecode.js"));
const commandLine = join(output, "cli.js");
install(bytecodePathOf(commandLine), compileBundle(commandLine));
