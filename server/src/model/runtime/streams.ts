/**
 * <stdio.h> over files that exist only in the run. A file that the program did not write is an input: it is tried
 * empty, with a few short lines, and missing.
 */
import { all, errorNumberAddress, newString, putString, stringAt } from "./call";
import type { Call, RuntimeFunction, RuntimeTable, Stream } from "./call";
import { formatted } from "./format";
import { scan } from "./scan";

const EOF = -1;
const ENOENT = 2;
const LONGEST_OUTPUT = 1 << 20;
const STANDARD_INPUT = "standard input";

/** A stream is a small number that points to nothing: this one plus its descriptor. */
const FIRST_STREAM = 0x1000;
export const STANDARD_STREAMS = { stdin: FIRST_STREAM, stdout: FIRST_STREAM + 1, stderr: FIRST_STREAM + 2 };
const { stdin, stdout, stderr } = STANDARD_STREAMS;

const lines = (count: number): string => "2\n".repeat(count);

function streamOf(call: Call, handle: number): Stream {
  const { streams, files } = call.state;
  if (handle === stdin && !streams.has(stdin)) {
    files.set(STANDARD_INPUT, lines(call.choose("the number of lines on standard input", [2, 0, 1])));
    streams.set(stdin, { path: STANDARD_INPUT, position: 0, ended: false });
  }
  call.dependsOn("the contents of a file");
  return streams.get(handle) ?? call.cannotRun("it uses a stream that the interpreter did not open");
}

function put(call: Call, handle: number, text: string): number {
  const { state } = call;
  if (handle === stdout && state.output.length < LONGEST_OUTPUT) state.output += text;
  if (handle === stdout || handle === stderr) return text.length;
  const stream = streamOf(call, handle);
  const old = state.files.get(stream.path) ?? "";
  state.files.set(stream.path, old.slice(0, stream.position) + text + old.slice(stream.position + text.length));
  stream.position += text.length;
  return text.length;
}

function unread(call: Call, stream: Stream): string {
  return (call.state.files.get(stream.path) ?? "").slice(stream.position);
}

function take(call: Call, handle: number, most: number, oneLine = false): string {
  const stream = streamOf(call, handle);
  const available = unread(call, stream).slice(0, most);
  const lineEnd = oneLine ? available.indexOf("\n") + 1 : 0;
  const text = available.slice(0, lineEnd || most);
  stream.position += text.length;
  stream.ended = !lineEnd && text.length < most;
  return text;
}

function open(call: Call): number {
  const { files, streams } = call.state;
  const [path, mode] = [stringAt(call, 0), stringAt(call, 1)];
  call.dependsOn("the contents of a file");
  if (mode[0] === "r" && !files.has(path)) {
    const count = call.choose(`the number of lines in ${path} (-1: missing)`, [2, 0, -1]);
    if (count < 0) {
      call.store(errorNumberAddress(call), 4, ENOENT);
      return 0;
    }
    files.set(path, lines(count));
  }
  if (call.choose(`whether ${path} can be opened`, mode[0] === "r" ? [1] : [1, 0]) === 0) return 0;
  if (mode[0] === "w") files.set(path, "");
  const handle = stderr + 1 + streams.size;
  streams.set(handle, { path, position: mode[0] === "a" ? (files.get(path)?.length ?? 0) : 0, ended: false });
  return handle;
}

function putCharacter(call: Call, handle: number): number {
  const byte = call.number(0) & 0xff;
  put(call, handle, String.fromCharCode(byte));
  return byte;
}

function getCharacter(call: Call, handle: number): number {
  const text = take(call, handle, 1);
  return text ? text.charCodeAt(0) : EOF;
}

function scanStream(call: Call, handle: number, format: number): number {
  const stream = streamOf(call, handle);
  const { assigned, used } = scan(call, unread(call, stream), format);
  stream.position += used;
  stream.ended = assigned === EOF;
  return assigned;
}

/** A function of the printf family, its `v` form, and the fortified forms, which have `extra` more arguments. */
function printers(
  name: string,
  format: number,
  extra: number,
  use: (call: Call, text: string) => number,
): RuntimeTable {
  const direct = (at: number): RuntimeFunction => {
    return (call) => use(call, formatted(call, stringAt(call, at), call.argumentsFrom(at + 1)));
  };
  const listed = (at: number): RuntimeFunction => {
    return (call) => use(call, formatted(call, stringAt(call, at), call.argumentsIn(call.number(at + 1))));
  };
  return {
    [name]: direct(format),
    [`v${name}`]: listed(format),
    [`__${name}_chk`]: direct(format + extra),
    [`__v${name}_chk`]: listed(format + extra),
  };
}

export const streamFunctions: RuntimeTable = {
  ...printers("printf", 0, 1, (call, text) => put(call, stdout, text)),
  ...printers("fprintf", 1, 1, (call, text) => put(call, call.number(0), text)),
  ...printers("sprintf", 1, 2, (call, text) => {
    putString(call, call.number(0), text);
    return text.length;
  }),
  ...printers("snprintf", 2, 2, (call, text) => {
    if (call.number(1) > 0) putString(call, call.number(0), text.slice(0, call.number(1) - 1));
    return text.length;
  }),
  ...printers("asprintf", 1, 1, (call, text) => {
    call.store(call.number(0), 8, newString(call, text));
    return text.length;
  }),
  puts: (call) => put(call, stdout, `${stringAt(call, 0)}\n`),
  ...all("fputs fputs_unlocked", (call) => put(call, call.number(1), stringAt(call, 0))),
  ...all("putchar putchar_unlocked", (call) => putCharacter(call, stdout)),
  ...all("putc fputc putc_unlocked _IO_putc", (call) => putCharacter(call, call.number(1))),
  fwrite: (call) => {
    put(call, call.number(3), call.read(call.number(0), call.number(1) * call.number(2)));
    return call.number(2);
  },
  write: (call) => {
    const text = call.read(call.number(1), call.number(2));
    const handle = FIRST_STREAM + call.number(0);
    if (handle === stdout || handle === stderr) return put(call, handle, text);
    call.dependsOn("what becomes of written data");
    return text.length;
  },

  fopen: open,
  ...all("fclose fflush ferror clearerr setvbuf setbuf setlinebuf perror", () => 0),
  feof: (call) => streamOf(call, call.number(0)).ended,
  ftell: (call) => streamOf(call, call.number(0)).position,
  rewind: (call) => void Object.assign(streamOf(call, call.number(0)), { position: 0, ended: false }),
  getchar: (call) => getCharacter(call, stdin),
  ...all("getc fgetc getc_unlocked _IO_getc", (call) => getCharacter(call, call.number(0))),
  fgets: (call) => {
    const line = take(call, call.number(2), call.number(1) - 1, true);
    return line ? putString(call, call.number(0), line) : 0;
  },
  getline: (call) => {
    const line = take(call, call.number(2), Infinity, true);
    if (!line) return EOF;
    call.store(call.number(0), 8, newString(call, line));
    call.store(call.number(1), 8, line.length + 1);
    return line.length;
  },
  fread: (call) => {
    const text = take(call, call.number(3), call.number(1) * call.number(2));
    call.write(call.number(0), text);
    return text ? Math.floor(text.length / call.number(1)) : 0;
  },
  scanf: (call) => scanStream(call, stdin, 0),
  fscanf: (call) => scanStream(call, call.number(0), 1),
};
