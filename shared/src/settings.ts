/** The editor's settings, in the section `locksight`. A project's own configuration is `locksight.json`. */

export const SETTINGS_SECTION = "locksight";

export interface Settings {
  showPossible: boolean;
  inlayHints: boolean;
  codeLens: boolean;
  exploreOnSave: boolean;
  /** Paths in settings may be relative to the workspace folder. */
  includePaths: string[];
  /** `NAME` or `NAME=VALUE`. */
  defines: string[];
  /** The folder of `compile_commands.json`; empty to search for it. */
  databaseFolder: string;
}

export const DEFAULT_SETTINGS: Settings = {
  showPossible: false,
  inlayHints: false,
  codeLens: true,
  exploreOnSave: true,
  includePaths: [],
  defines: [],
  databaseFolder: "",
};

/** Takes what an editor sent. A value of the wrong type keeps its default and is named in `problems`. */
export function readSettings(sent: unknown): { settings: Settings; problems: string[] } {
  const settings = { ...DEFAULT_SETTINGS };
  const problems: string[] = [];
  for (const [name, fallback] of Object.entries(DEFAULT_SETTINGS)) {
    const value = (sent as Record<string, unknown> | null | undefined)?.[name];
    if (value === undefined || value === null) continue;
    if (typeOf(value) === typeOf(fallback)) Object.assign(settings, { [name]: value });
    else problems.push(`The setting ${SETTINGS_SECTION}.${name} is ignored: it must be a ${typeOf(fallback)}.`);
  }
  return { settings, problems };
}

function typeOf(value: unknown): string {
  return Array.isArray(value) && value.every((item) => typeof item === "string") ? "list of strings" : typeof value;
}
