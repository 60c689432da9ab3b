/** What a function's name suggests in firmware and drivers, whose vendors' libraries are too many to list. */
import { soundsLikeLifecycle, soundsLikeSetUp, wordsIn } from "../names";

const STAGES = wordsIn("config configure probe remove delete del begin");
const INSTALLING = wordsIn("install uninstall register unregister");
const INTERRUPTS = wordsIn("irq irqs it intr interrupt interrupts isr");
const MASKING = wordsIn("disable abort mask");

function hasWordOf(name: string, vocabulary: Set<string>): boolean {
  return [...wordsIn(name)].some((word) => vocabulary.has(word));
}

/** It is done once, before any other use of a module or after the last. */
export function soundsLikeInstalling(name: string): boolean {
  return soundsLikeSetUp(name) || hasWordOf(name, INSTALLING);
}

/** It is done to a device while nothing else uses it. */
export function soundsLikeStage(name: string): boolean {
  return soundsLikeLifecycle(name) || hasWordOf(name, INSTALLING) || hasWordOf(name, STAGES);
}

/** It turns one source of interrupts off, as `NVIC_DisableIRQ` does. */
export function soundsLikeMasking(name: string): boolean {
  return hasWordOf(name, INTERRUPTS) && hasWordOf(name, MASKING);
}

/** A function with a parameter of this type is called for a window's messages, by the thread that made the window. */
export function isTypeOfMessage(typeName: string): boolean {
  return typeName === "WPARAM";
}

/** The name that the source uses, where a macro has turned it into one that no other macro gives. */
export function documentedName(name: string): string {
  return name.replace(/^_raw_(?=read_|write_)/, "");
}
