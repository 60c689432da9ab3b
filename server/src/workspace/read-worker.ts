/** A thread that helps to read a project for the first time. It ends when no unit is left to claim. */
import { workerData } from "node:worker_threads";
import { DiskCache } from "./disk-cache";
import { installQuickBuiltins } from "./quick-builtins";
import { type Assignment, claim } from "./read-team";
import { Texts } from "./texts";
import { cacheKeyOf, packUnit, UnitReader } from "./unit-reader";

async function help({ specs, claimed, overlays, cacheFolder, port }: Assignment): Promise<void> {
  const texts = new Texts();
  for (const [path, text] of overlays) texts.setOverlay(path, text);
  const cache = cacheFolder === undefined ? undefined : new DiskCache(cacheFolder);
  const reader = await UnitReader.create(texts);
  for (let spec = claim(specs, claimed); spec; spec = claim(specs, claimed)) {
    const parcel = packUnit(reader.read(spec), texts);
    cache?.put(cacheKeyOf(spec, texts), parcel);
    port.postMessage(parcel, [parcel.buffer]);
  }
}

installQuickBuiltins();
void help(workerData);
