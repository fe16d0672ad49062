import type { Scan } from "../../codec/wire-format.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "../../json/ascii.ts";
import { NEED_MORE } from "../../wire/byte-input.ts";
import { overLimit } from "../../wire/fault.ts";
import { Level } from "../json/level.ts";
import type { Lexer } from "../json/lexer.ts";

const anyWord = /^(?:-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)$/;
const nonFiniteWord = /^-?(?:nan|inf|infinity)$/i;

/** Passes over one value without a schema, and can stop at any byte. Any value may be a key, as in fbthrift. */
export class SimpleJsonScan implements Scan {
  /** Plain containers declare no length. */
  readonly longestContainer = 0;
  readonly #lexer: Lexer;
  readonly #maxDepth: number;
  #depth: number;
  #level = new Level("outside");
  #isValueDue = true;

  /** @param depth How many values enclose this one. */
  constructor(lexer: Lexer, depth: number, maxDepth: number) {
    this.#lexer = lexer;
    this.#depth = depth;
    this.#maxDepth = maxDepth;
  }

  run(): boolean {
    try {
      for (;;) {
        this.#lexer.strings.skip();
        if (this.#isValueDue) this.#beginValue();
        else if (this.#level.kind === "outside") return true;
        else this.#continueLevel();
      }
    } catch (error) {
      if (error === NEED_MORE) return false;
      throw error;
    }
  }

  #beginValue(): void {
    const lexer = this.#lexer;
    const level = this.#level;
    const byte = lexer.peek();
    if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      if (this.#depth++ >= this.#maxDepth)
        throw overLimit("the nesting", "maxDepth", this.#maxDepth, lexer.input.offset);
      lexer.input.position++;
      this.#level = new Level(byte === OPEN_ARRAY ? "list" : "map", level);
    } else if (byte === QUOTE) {
      lexer.openString("string");
    } else {
      lexer.isNested = this.#depth > 0;
      const word = lexer.word("a value");
      if (!anyWord.test(word) && !nonFiniteWord.test(word)) throw lexer.wrongWord("a value");
    }
    level.begun++;
    this.#isValueDue = false;
  }

  #continueLevel(): void {
    const lexer = this.#lexer;
    const { kind, begun, outer } = this.#level;
    if (kind === "map" && begun % 2 === 1) {
      lexer.expect(COLON);
    } else if (!hasMember(lexer, kind === "map" ? CLOSE_OBJECT : CLOSE_ARRAY, begun)) {
      this.#level = outer;
      this.#depth--;
      return;
    }
    this.#isValueDue = true;
  }
}

/** Passes the closing `bracket`, or else the comma that comes before any member but the first. */
export function hasMember(lexer: Lexer, bracket: number, index: number): boolean {
  if (lexer.take(bracket)) return false;
  if (index === 0 || lexer.take(COMMA)) return true;
  throw lexer.unexpected(bracket === CLOSE_ARRAY ? '"," or "]"' : '"," or "}"');
}
