/**
 * The door to tree-sitter. It is given respelled text, in which each word stands for a stretch of tokens and all names
 * look alike. That hides what its grammar lacks or misreads, and makes most texts repeat, so their trees are cached.
 */
import { Language, Parser as TreeSitter, type TreeCursor } from "web-tree-sitter";
import type { Span } from "../cfg";
import { MAX_DEPTH, TOO_DEEP, Unreadable, spanOf } from "./token-list";

/** A named node of tree-sitter's grammar. Its span counts tokens, or words while it lies in the cache. */
export interface Node extends Span {
  kind: string;
  children: Node[];
}

/** Text for tree-sitter, and the tokens that each of its words stands for. */
export class Respelling {
  text = "";
  readonly firsts: number[] = [];
  readonly lasts: number[] = [];

  /** `word` is one token of tree-sitter's grammar, and then a space. */
  add(word: string, first: number, last = first): void {
    this.text += word;
    this.firsts.push(first);
    this.lasts.push(last);
  }
}

const MAX_CACHED_TEXT = 600;
const MAX_CACHED_TREES = 100_000;
const NO_CHILDREN: Node[] = [];
/** Named nodes that are one word. */
const LEAVES = new Set(["identifier", "field_identifier", "statement_identifier", "number_literal", "primitive_type"]);

export class Parser {
  private readonly trees = new Map<string, Node>();
  /** By tree-sitter's number for it; undefined for punctuation and keywords. */
  private readonly kinds: (string | undefined)[];

  private constructor(
    private readonly parser: TreeSitter,
    language: Language,
  ) {
    this.kinds = Array.from(language.types, (kind, id) => (language.nodeTypeIsNamed(id) ? kind : undefined));
  }

  /** Takes the two WebAssembly files, as bytes or paths. */
  static async create(runtime: Uint8Array | string, grammar: Uint8Array | string): Promise<Parser> {
    await TreeSitter.init(typeof runtime === "string" ? { locateFile: () => runtime } : { wasmBinary: runtime });
    const language = await Language.load(grammar);
    return new Parser(new TreeSitter().setLanguage(language), language);
  }

  /** The tree of the one statement or declaration that the words spell. */
  parse(words: Respelling): Node {
    let tree = this.trees.get(words.text);
    if (tree === undefined) {
      tree = this.read(words);
      if (this.trees.size >= MAX_CACHED_TREES) this.trees.clear();
      if (words.text.length <= MAX_CACHED_TEXT) this.trees.set(words.text, tree);
    }
    return overTokens(tree, words);
  }

  private read(words: Respelling): Node {
    const whole = spanOf(words.firsts[0], words.lasts[words.lasts.length - 1]);
    const tree = this.parser.parse(words.text);
    if (tree === null) throw new Unreadable("the parser gave up", whole);
    const root = tree.rootNode;
    const cursor = root.walk();
    try {
      if (root.hasError || root.childCount !== 1) throw new Unreadable("there is a syntax error", whole);
      cursor.gotoFirstChild();
      const node = this.copy(cursor, 0, 0);
      if (node === undefined) throw new Unreadable(TOO_DEEP, whole);
      return node;
    } finally {
      cursor.delete();
      tree.delete();
    }
  }

  /** Leaves and words correspond one to one, so counting them saves asking for positions. */
  private copy(cursor: TreeCursor, first: number, depth: number, id = cursor.nodeTypeId): Node | undefined {
    const kind = this.kinds[id] ?? "";
    if (LEAVES.has(kind)) return { kind, first, last: first, children: NO_CHILDREN };
    if (depth > 2 * MAX_DEPTH) return undefined;
    const children: Node[] = [];
    let next = first;
    cursor.gotoFirstChild();
    do {
      const childId = cursor.nodeTypeId;
      if (this.kinds[childId] === undefined) {
        next++;
        continue;
      }
      const child = this.copy(cursor, next, depth + 1, childId);
      if (child === undefined) return undefined;
      children.push(child);
      next = child.last + 1;
    } while (cursor.gotoNextSibling());
    cursor.gotoParent();
    return { kind, first, last: next - 1, children };
  }
}

function overTokens(node: Node, words: Respelling): Node {
  const children = node.children.length === 0 ? NO_CHILDREN : node.children.map((child) => overTokens(child, words));
  return { kind: node.kind, first: words.firsts[node.first], last: words.lasts[node.last], children };
}
