/** Writes docs/apis.md from the model. A test compares the page with `apiPage()`. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { glibRows, glibSteps } from "../server/src/model/glib";
import { libeventRows } from "../server/src/model/libevent";
import { libuvRows, libuvSteps } from "../server/src/model/libuv";
import { callsBack, LIBRARY } from "../server/src/model/model";
import type { Row } from "../server/src/model/operations";
import { LIBRARIES, PLATFORMS } from "../server/src/model/platforms/platforms";
import { portabilityRows } from "../server/src/model/portability";
import type { Step, Steps } from "../server/src/model/steps";
import { compareText, groupBy } from "../shared/src/collections";

const WIDTH = 120;

const INTRODUCTION = `<!-- Written by \`npm run docs\`. -->

# Known APIs

Locksight knows what these functions do without seeing their source. It also follows a project's own wrappers and macros
around them. Any other function that is not defined in the checked files is taken to touch nothing and to order nothing.
You can [declare](configuration.md#primitives) such a function, or a [whole platform](platforms.md#your-own-platform).

A platform's functions count once its headers are included. Its macros that stand for them are not listed, and neither
are other spellings such as \`__builtin_memcpy\`.`;

/** With the kinds of operation or step that put a function there. The first that fits counts. */
const TOPICS: Record<string, string> = {
  Threads: "create create-thread join join-thread detach cancel self resume-thread exit-thread start-scheduler fork",
  "Conditions, semaphores, barriers, queues and pipes":
    "wait signal notify notify-all init-condition init-semaphore take post init-barrier arrive send receive message",
  Locks: "acquire release lock read-lock unlock init-lock set-lock-kind assert-held",
  "The end of a lock, condition, semaphore or barrier": "destroy",
  "One-time set-up and thread-specific data": "once begin-once end-once create-key get-specific set-specific",
  Atomics: "atomic fence",
  "Callbacks, tasks, timers and handlers":
    "callback handle-signal submit-task loop-callback run-loop set-callback start-callback stop-callback register-table",
  "Not safe in two threads at once": "hidden",
  Allocation: "allocate free deallocate",
};
const OTHERS = "Others, such as those that only read or write their arguments";

const TITLES: Record<string, string | undefined> = {
  freertos: "FreeRTOS and ESP-IDF",
  zephyr: "Zephyr",
  "cmsis-rtos2": "CMSIS-RTOS2",
  linux: "Linux kernel modules",
  win32: "Win32",
  sdl2: "SDL 2",
  sdl3: "SDL 3",
};

interface Known {
  name: string;
  kinds: string[];
}

function ofRow([name, row]: readonly [string, Row]): Known {
  const traits = { callback: callsBack(row), hidden: row.hidden && !row.hidden.safeInGlibc, message: row.message };
  const kinds = Object.entries(traits).flatMap(([kind, has]) => (has ? [kind] : []));
  return { name, kinds: row.operation ? [row.operation.kind, ...kinds] : kinds };
}

function ofSteps(functions: Steps): Known[] {
  return Object.entries(functions).map(([name, steps]) => ({ name, kinds: steps.map(({ kind }: Step) => kind) }));
}

function topicOf({ kinds }: Known): string {
  const fits = ([, words]: [string, string]): boolean => words.split(" ").some((word) => kinds.includes(word));
  return Object.entries(TOPICS).find(fits)?.[0] ?? OTHERS;
}

/** Names that only headers and compilers write. */
function isInternal({ name }: Known): boolean {
  if (/^__(atomic|sync)_.*_\d+$/.test(name)) return true;
  return name.startsWith("_") && !/^(__atomic_|__sync_|__(en|dis)able_irq|_begin|_end|_exit|_Exit)/.test(name);
}

function wrapped(words: string[]): string {
  const lines = ["-"];
  for (const word of words) {
    if (`${lines.at(-1)} ${word}`.length > WIDTH) lines.push(" ");
    lines.push(`${lines.pop()} ${word}`);
  }
  return lines.join("\n");
}

function section(title: string, functions: Known[]): string {
  const listed = functions.filter((each) => !isInternal(each));
  const byTopic = groupBy(new Map(listed.map((each) => [each.name, each])).values(), topicOf);
  const items = [...Object.keys(TOPICS), OTHERS].flatMap((topic) => {
    const names = (byTopic.get(topic) ?? []).map(({ name }) => name).sort(compareText);
    return names.length > 0 ? [wrapped([`**${topic}:**`, ...names.map((name) => `\`${name}\``)])] : [];
  });
  return `## ${title}\n\n${items.join("\n")}`;
}

export function apiPage(): string {
  const libraries: [string, object[]][] = [
    ["libuv", [libuvRows, libuvSteps]],
    ["libevent", [libeventRows]],
    ["GLib", [glibRows, glibSteps]],
    ["Other libraries", [portabilityRows]],
  ];
  const homeOf = ({ name }: Known): string | undefined =>
    libraries.find(([, tables]) => tables.some((table) => Object.hasOwn(table, name)))?.[0];
  const byLibrary = groupBy([...LIBRARY.map(ofRow), ...ofSteps(LIBRARIES.functions)], homeOf);
  const sections = [
    section("C, POSIX and compiler built-ins", byLibrary.get(undefined)!),
    ...libraries.map(([title]) => section(title, byLibrary.get(title)!)),
    ...PLATFORMS.map(({ name, functions }) => section(TITLES[name] ?? name, ofSteps(functions))),
  ];
  return `${[INTRODUCTION, ...sections].join("\n\n")}\n`;
}

if (require.main === module) writeFileSync(join(__dirname, "../docs/apis.md"), apiPage());
