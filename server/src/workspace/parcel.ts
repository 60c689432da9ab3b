/**
 * A result packed with the digests of the files that it was made from, for another thread or a later run. Whoever
 * unpacks it compares those with the texts of the moment, so a stale result is never used.
 */
import { decode, encode } from "./encoding";
import type { Texts } from "./texts";

const LENGTH_BYTES = 4;

export function pack(value: unknown, dependencies: string[], texts: Texts): Uint8Array<ArrayBuffer> {
  const label = Buffer.from(JSON.stringify(dependencies.map((path) => [path, texts.digestOf(path)])));
  const contents = encode(value);
  const parcel = new Uint8Array(LENGTH_BYTES + label.length + contents.length);
  new DataView(parcel.buffer).setUint32(0, label.length);
  parcel.set(label, LENGTH_BYTES);
  parcel.set(contents, LENGTH_BYTES + label.length);
  return parcel;
}

export function unpack<Value>(parcel: Uint8Array | undefined, texts: Texts): Value | undefined {
  if (!parcel) return undefined;
  const bytes = Buffer.from(parcel.buffer, parcel.byteOffset, parcel.byteLength);
  const labelEnd = LENGTH_BYTES + bytes.readUint32BE(0);
  const digests: [string, string][] = JSON.parse(bytes.toString("utf8", LENGTH_BYTES, labelEnd));
  const isCurrent = digests.every(([path, digest]) => texts.digestOf(path) === digest);
  return isCurrent ? (decode(bytes.subarray(labelEnd)) as Value) : undefined;
}
