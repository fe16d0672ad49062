/**
 * Splits IDL into tokens, one at a time and without allocating them. Every word is an identifier here: the dialects
 * disagree about keywords, so the parser decides by position.
 * @module
 */

import { quote } from "../wire/text.ts";
import type { Span } from "./ast.ts";
import { cleanDocstring } from "./docstring.ts";
import { IdlError, type IdlErrorCode, type Source } from "./errors.ts";
import { type IdlLimits, idlLimit } from "./limits.ts";

export interface LexerOptions extends IdlLimits {
  /**
   * With `"fbthrift"`, a run of `///` lines is a docstring too, and one that opens with `<` documents the field or
   * enum item before it.
   * @default "thriftrw"
   */
  readonly docstrings?: "thriftrw" | "fbthrift" | undefined;
  /** @internal Makes an unknown escape such as `\d` a syntax error, as it is for Apache's compiler. For the linter. */
  readonly strictEscapes?: boolean | undefined;
}

export type Punctuation = "{" | "}" | "(" | ")" | "[" | "]" | "<" | ">" | "," | ";" | ":" | "=" | "*" | "&" | "@";
export type TokenKind = Punctuation | "word" | "integer" | "double" | "string" | "end";

/** The punctuation mark for each ASCII code, if it is one. */
const punctuation = /* @__PURE__ */ Array.from({ length: 128 }, (_, code) =>
  [..."{}()[]<>,;:=*&@"].find((mark) => mark.charCodeAt(0) === code),
) as readonly (Punctuation | undefined)[];
const integerPattern = /(?:[+-]\s*)?(?:0[xX][0-9a-fA-F]+|0[bB][01]+|\d+)(?![\w.])/y;
const doublePattern = /(?:[+-]\s*)?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?![\w.])/y;

const [tab, lineFeed, carriageReturn, space, doubleQuote, hash, singleQuote] = [9, 10, 13, 32, 34, 35, 39];
const [star, dot, slash, colon, lessThan, backslash, underscore] = [42, 46, 47, 58, 60, 92, 95];

const isWordStart = (code: number): boolean => ((code | 32) >= 97 && (code | 32) <= 122) || code === underscore;
const isDigit = (code: number): boolean => code >= 48 && code <= 57;
const isWordPart = (code: number): boolean => isWordStart(code) || isDigit(code);

export class Lexer {
  readonly source: Source;
  readonly options: LexerOptions;
  kind: TokenKind = "end";
  /** The text of the token if it is a word, and otherwise empty. */
  word = "";
  start = 0;
  end = 0;
  line = 1;
  column = 1;
  previousEnd = 0;
  /** A `///<` or `/**<` comment just before this token. It documents the previous field or enum item. */
  trailingComment = "";

  private readonly text: string;
  private tokensLeft: number;
  private comment = "";
  private commentEndLine = 0;
  /** The kind of `///` line that the last docstring before this token was, if any. */
  private slashRun: "leading" | "trailing" | "" = "";
  /** The line that scanning has reached. */
  private scanLine = 1;
  /** The index at which that line starts, moved back for each multi-byte character so that columns count bytes. */
  private columnOrigin = 0;

  constructor(source: Source, options: LexerOptions) {
    this.source = source;
    this.text = source.text;
    this.options = options;
    this.tokensLeft = idlLimit("maxIdlTokens", options);
  }

  get token(): string {
    return this.text.slice(this.start, this.end);
  }

  get span(): Span {
    return { line: this.line, column: this.column, start: this.start, end: this.end };
  }

  /** The docstring that ends on this token's line or the one above. */
  get doc(): string {
    return this.comment !== "" && this.line - this.commentEndLine <= 1 ? cleanDocstring(this.comment) : "";
  }

  fail(reason: string, code: IdlErrorCode = "syntax", at: Span = this.span): never {
    throw new IdlError(code, reason, this.source, at);
  }

  /** A lexer one token further on. This one stays where it is. */
  peek(): Lexer {
    const ahead = Object.assign(new Lexer(this.source, this.options), this);
    ahead.next();
    return ahead;
  }

  next(): void {
    const { text } = this;
    this.previousEnd = this.end;
    this.comment = this.trailingComment = this.word = this.slashRun = "";
    const start = this.skipBlanks(this.end);
    this.moveTo(start);
    if (start >= text.length) {
      this.kind = "end";
      return;
    }
    if (--this.tokensLeft < 0) {
      const limit = idlLimit("maxIdlTokens", this.options);
      this.fail(`The file has more than ${limit} tokens (maxIdlTokens)`, "size-limit");
    }
    const code = text.charCodeAt(start);
    if (isWordStart(code)) {
      this.scanWord();
    } else if (code === doubleQuote || code === singleQuote) {
      this.scanString(code);
    } else if (code < 128 && punctuation[code] !== undefined) {
      this.kind = punctuation[code];
      this.end++;
    } else if (
      !this.scanFieldId() &&
      !this.scanNumber("integer", integerPattern) &&
      !this.scanNumber("double", doublePattern)
    ) {
      this.fail(describeStray(text.slice(start, start + 40)));
    }
  }

  private moveTo(index: number): void {
    this.start = this.end = index;
    this.line = this.scanLine;
    this.column = index - this.columnOrigin + 1;
  }

  private skipBlanks(from: number): number {
    const { text } = this;
    let index = from;
    while (index < text.length) {
      const code = text.charCodeAt(index);
      if (code === space || code === tab || code === carriageReturn) {
        index++;
      } else if (code === lineFeed) {
        this.scanLine++;
        this.columnOrigin = ++index;
      } else if (code === hash || (code === slash && text.charCodeAt(index + 1) === slash)) {
        index = this.skipLineComment(index);
      } else if (code === slash && text.charCodeAt(index + 1) === star) {
        index = this.skipBlockComment(index);
      } else {
        break;
      }
    }
    return index;
  }

  private skipLineComment(start: number): number {
    const { text } = this;
    const lineEnd = text.indexOf("\n", start);
    const end = lineEnd < 0 ? text.length : lineEnd;
    if (this.options.docstrings !== "fbthrift" || !text.startsWith("///", start)) return end;
    const mark = text.charCodeAt(start + 3);
    const comment = text.slice(start, end).trimEnd();
    if (mark === lessThan) {
      this.trailingComment = this.slashRun === "trailing" ? `${this.trailingComment}\n${comment}` : comment;
      this.slashRun = "trailing";
    } else if (mark !== slash) {
      const continues = this.commentEndLine === this.scanLine - 1 && this.slashRun === "leading";
      this.slashRun = "leading";
      this.comment = continues ? `${this.comment}\n${comment}` : comment;
      this.commentEndLine = this.scanLine;
    }
    return end;
  }

  private skipBlockComment(start: number): number {
    const { text } = this;
    const close = text.indexOf("*/", start + 2);
    if (close < 0) {
      this.moveTo(start);
      this.fail("This comment is never closed");
    }
    const comment = text.slice(start, close + 2);
    this.passOver(comment, start);
    if (comment.charCodeAt(2) === star && /[^*]/.test(comment.slice(2, -2))) {
      this.slashRun = "";
      if (this.options.docstrings === "fbthrift" && comment.charCodeAt(3) === lessThan) {
        this.trailingComment = `/**${comment.slice(4)}`;
      } else {
        this.comment = comment;
        this.commentEndLine = this.scanLine;
      }
    }
    return close + 2;
  }

  /** Keeps lines and columns right across text that may hold line breaks and more than ASCII. */
  private passOver(part: string, start: number): void {
    let lastLine = 0;
    for (let index = part.indexOf("\n"); index >= 0; index = part.indexOf("\n", lastLine)) {
      this.scanLine++;
      lastLine = index + 1;
      this.columnOrigin = start + lastLine;
    }
    for (let index = lastLine; index < part.length; index++) {
      const code = part.charCodeAt(index);
      // Each half of a surrogate pair stands for two bytes.
      if (code >= 0x80) this.columnOrigin -= code < 0x800 || (code & 0xf800) === 0xd800 ? 1 : 2;
    }
  }

  private scanWord(): void {
    const { text } = this;
    let end = this.start + 1;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (!isWordPart(code) && !(code === dot && isWordPart(text.charCodeAt(end + 1)))) break;
    }
    this.kind = "word";
    this.end = end;
    this.word = text.slice(this.start, end);
  }

  private scanString(delimiter: number): void {
    const { text } = this;
    let end = this.start + 1;
    for (let code = text.charCodeAt(end); code !== delimiter; code = text.charCodeAt(end)) {
      if (end >= text.length) this.fail("This string is never closed");
      end += code === backslash ? 2 : 1;
    }
    this.kind = "string";
    this.end = end + 1;
    this.passOver(this.token, this.start);
  }

  /** A fast path for field ids, which are most of the numbers in a file. It avoids the regular expressions. */
  private scanFieldId(): boolean {
    let end = this.start;
    while (isDigit(this.text.charCodeAt(end))) end++;
    if (this.text.charCodeAt(end) !== colon) return false;
    this.kind = "integer";
    this.end = end;
    return true;
  }

  private scanNumber(kind: TokenKind, pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    if (!pattern.test(this.text)) return false;
    this.kind = kind;
    this.end = pattern.lastIndex;
    this.passOver(this.token, this.start); // A line break may follow a sign.
    return true;
  }
}

function describeStray(rest: string): string {
  const number = /^[+-]?\.?\d[\w.]*/.exec(rest);
  if (number) return `${quote(number[0])} is not a number`;
  const code = rest.codePointAt(0) as number;
  const name = code > 126 ? ` (U+${code.toString(16).toUpperCase().padStart(4, "0")})` : "";
  return `Unexpected character ${quote(String.fromCodePoint(code))}${name}`;
}
