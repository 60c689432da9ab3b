/** Finds the headers of installed libraries that keep them in folders of their own, by reading pkg-config's files. */
import { delimiter, dirname, join } from "node:path";
import { compareText, obtain, unique } from "../../../../shared/src/collections";
import { textOrNothing } from "./directives";
import { entriesOf, exists, isFolder, realPath } from "./paths";
import { ownTriple, systemFolders } from "./system-headers";

interface Package {
  /** Those that the compiler would not search by itself. */
  folders: string[];
  requires: string[];
}

const SUFFIX = ".pc";
const known = new Map<string, Map<string, Package>>();

function descriptionFolders(): string[] {
  const libraries = ["local/lib", "local/share", `lib/${ownTriple()}`, "lib64", "lib", "share"];
  const usual = process.platform === "linux" ? libraries.map((folder) => join("/usr", folder, "pkgconfig")) : [];
  return [...(process.env.PKG_CONFIG_PATH?.split(delimiter).filter(Boolean) ?? []), ...usual];
}

function readPackage(file: string): Package {
  const values = new Map([["pcfiledir", dirname(file)]]);
  for (const [, name, value] of textOrNothing(file).matchAll(/^([\w.]+)[ \t]*[=:](.*)/gm)) {
    values.set(
      name,
      value.trim().replace(/\$\{(\w+)\}/g, (_, variable: string) => values.get(variable) ?? ""),
    );
  }
  const named = [...(values.get("Cflags") ?? "").matchAll(/(?:^|\s)-(?:I|isystem)\s*(\S+)/g)].map(([, path]) => path);
  const folders = named.filter(isFolder).map(realPath);
  return {
    folders: folders.filter((folder) => !systemFolders().includes(folder)),
    requires: ["Requires", "Requires.private"].flatMap((key) => values.get(key)?.split(/[\s,]+/) ?? []),
  };
}

function installedPackages(): Map<string, Package> {
  const folders = descriptionFolders();
  return obtain(known, folders.join(delimiter), () => {
    const packages = new Map<string, Package>();
    for (const folder of folders) {
      const files = (entriesOf(folder) ?? []).map(({ name }) => name).filter((name) => name.endsWith(SUFFIX));
      for (const file of files.sort(compareText)) {
        obtain(packages, file.slice(0, -SUFFIX.length), () => readPackage(join(folder, file)));
      }
    }
    return packages;
  });
}

/** The folders of the packages that have the `wanted` headers, but for any that would hide one of the tree's `own`. */
export function packageFoldersFor(wanted: string[], own: string[]): string[] {
  const has = (folders: string[], header: string): boolean => folders.some((folder) => exists(join(folder, header)));
  const missing = wanted.filter((header) => !has(systemFolders(), header));
  if (missing.length === 0) return [];
  const packages = installedPackages();
  const names = [...packages.keys()];
  const used = new Set(
    missing.flatMap((header) => names.find((name) => has(packages.get(name)!.folders, header)) ?? []),
  );
  for (const name of used) for (const other of packages.get(name)?.requires ?? []) used.add(other);
  const folders = unique([...used].flatMap((name) => packages.get(name)?.folders ?? []));
  return folders.filter((folder) => !own.some((header) => has([folder], header)));
}
