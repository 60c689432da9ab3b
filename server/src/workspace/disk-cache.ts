/** Keeps results between runs. */
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";

export function defaultCacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "locksight");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "locksight", "cache");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "locksight");
}
