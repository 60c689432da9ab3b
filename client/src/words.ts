/** Wording that the extension and its web views share. */
import type { Range } from "../../shared/src/findings";

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}

/** A notification would turn `[text](target)` from the user's source into a link. */
export function withoutLinks(message: string): string {
  return message.replaceAll("](", "] (");
}

export function fileName(uri: string): string {
  return decodeURIComponent(uri.slice(uri.lastIndexOf("/") + 1));
}

/** Such as `cache.c:41`. */
export function placeName(range: Range): string {
  return `${fileName(range.file)}:${range.line}`;
}
