/** Where a hint about a call can stand without cutting its statement in two. It only skims, as the text may be half typed. */

/** A comment, a literal, a word, or any other character. */
const TOKEN = /\s*(\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\w+|\S)/y;
const STARTS_STATEMENT = /^[\w{}#]/;
const MOST_TOKENS = 200;

/** After the semicolon that follows the call ending at `offset`, or after the head of the `if` or loop that it is in. */
export function statementEnd(text: string, offset: number): number {
  let end = (TOKEN.lastIndex = offset);
  let depth = 0;
  let followsGroup = true;
  for (let count = 0; count < MOST_TOKENS; count++) {
    const token = TOKEN.exec(text)?.[1];
    if (token === undefined) break;
    if (token.startsWith("/*") || token.startsWith("//")) continue;
    if (followsGroup && STARTS_STATEMENT.test(token)) return end;
    end = TOKEN.lastIndex;
    if (token === ";" && depth === 0) return end;
    // A parenthesis that was opened before the call closes the head, or a part of the call's own expression.
    followsGroup = token === ")" && depth === 0;
    if (token === "(") depth++;
    else if (token === ")" && depth > 0) depth--;
  }
  return offset;
}
