// The architecture's rules about who may import whom.

/** Data flows down this list, so a folder imports only from those above it. */
const LAYERS = ["frontend", "model", "analysis", "checks", "explore", "fixes", "trace", "workspace", "(lsp|cli)"];
/** The same within the analysis. */
const STAGES = ["body", "pointers", "flow", "summaries", "names", "contexts", "memory", "races", "refuters", "locks"];
const ANALYSIS = "^server/src/analysis/";
const PURE = "^(server/src/(frontend|model|analysis|checks|explore|fixes)|shared)/";

const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    ...LAYERS.slice(0, -1).map((layer, index) =>
      rule(
        `${layer}-imports-only-earlier-stages`,
        { path: `^server/src/${layer}/` },
        { path: `^server/src/(${LAYERS.slice(index + 1).join("|")})/` },
      ),
    ),
    ...STAGES.map((stage, index) =>
      rule(
        `${stage}-imports-only-earlier-stages-of-the-analysis`,
        { path: `${ANALYSIS}${stage}/` },
        { path: `${ANALYSIS}(${[...STAGES.slice(index + 1), "analysis", "index"].join("|")})[/.]` },
      ),
    ),
    rule(
      "the-analysis-has-one-front-door",
      { pathNot: ANALYSIS },
      { path: ANALYSIS, pathNot: `${ANALYSIS}index\\.ts$` },
    ),
    rule("the-server-does-not-import-the-command-line", { path: "^server/src/lsp/" }, { path: "^server/src/cli/" }),
    rule(
      "only-frontend-knows-tree-sitter",
      { pathNot: "^server/src/frontend/" },
      { path: "node_modules/.*tree-sitter" },
    ),
    rule(
      "only-lsp-knows-the-protocol",
      { path: "^server/", pathNot: "^server/src/lsp/" },
      { path: "node_modules/vscode-(languageserver|jsonrpc)" },
    ),
    rule(
      "only-outer-folders-touch-files-processes-or-clocks",
      { path: PURE },
      { dependencyTypes: ["core"], pathNot: "^(node:)?(path|crypto|buffer)(/|$)" },
    ),
    rule("the-client-does-no-analysis", { path: "^client/" }, { path: "^server/" }),
    rule("the-server-does-not-import-the-client", { path: "^server/" }, { path: "^client/" }),
    rule("shared-stands-alone", { path: "^shared/" }, { path: "^(client|server)/" }),
    rule("every-import-resolves", {}, { couldNotResolve: true, pathNot: "^(vscode|sarif)$" }),
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ["exports"],
      conditionNames: ["import", "require", "node", "default"],
      mainFields: ["module", "main"],
    },
  },
};
