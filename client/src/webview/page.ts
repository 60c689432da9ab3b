/** The little that every web view needs. Strings become text nodes, never markup. */
import type { Range } from "../../../shared/src/findings";
import type { PageMessage } from "./messages";

declare function acquireVsCodeApi(): { postMessage(message: PageMessage): void };
const extension = acquireVsCodeApi();

/** Calls `draw` whenever the extension sends something new. */
export function onContent<Content>(draw: (content: Content) => void): void {
  let drawn = "";
  window.addEventListener("message", (event: MessageEvent<Content>) => {
    const received = JSON.stringify(event.data);
    if (received !== drawn) draw(event.data);
    drawn = received;
  });
  extension.postMessage({ kind: "ready" });
}

export function reveal(at: Range): void {
  extension.postMessage({ kind: "reveal", at });
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function button(label: string, onClick: () => void, className = ""): HTMLButtonElement {
  const made = element("button", className, label);
  made.addEventListener("click", onClick);
  return made;
}
