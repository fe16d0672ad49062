import { COMMA, OPEN_ARRAY } from "../../json/ascii.ts";
import { Fault } from "../../wire/fault.ts";
import { type Envelope, envelopeTypes, MAX_NAME_BYTES, type WireType } from "../../wire/wire-type.ts";
import { type Lexer, MAX_INT32 } from "./lexer.ts";

/**
 * Reads a token of several lexemes, such as `["i32",2`. Any amount of whitespace may lie between them, so each is
 * consumed once it is whole. When the token is tried again, the lexemes already read are remembered.
 */
export class Parts {
  readonly #lexer: Lexer;
  readonly #values: unknown[] = [];
  #known = 0;
  #next = 0;

  constructor(lexer: Lexer) {
    this.#lexer = lexer;
  }

  /** Starts an attempt at the token, and says whether none of it has been read yet. */
  begin(): boolean {
    this.#next = 0;
    return this.#known === 0;
  }

  end(): void {
    this.#known = 0;
  }

  expect(byte: number): void {
    if (this.#next++ < this.#known) return;
    this.#lexer.expect(byte);
    this.#known++;
  }

  read<T>(lexeme: (lexer: Lexer) => T): T {
    const index = this.#next++;
    if (index === this.#known) {
      this.#values[index] = lexeme(this.#lexer);
      this.#known++;
    }
    return this.#values[index] as T;
  }
}

export const tag = (lexer: Lexer): WireType => lexer.tag();
export const fieldId = (lexer: Lexer): number => lexer.int16("a field id");

/** Reads a container's length, and checks it against the limits: each element takes at least a digit and a comma. */
export function count(lexer: Lexer): number {
  const length = lexer.integer(-MAX_INT32 - 1, MAX_INT32, "a length");
  if (length < 0) throw new Fault("negative-size", `length is ${length}, expected 0 or more`, lexer.wordStart);
  lexer.input.claim(lexer.input.position + 2 * length);
  return length;
}

/** The fault for a container that does not hold what it declared. */
export function wrongCount(lexer: Lexer, declared: number, found: number | "more"): Fault {
  return new Fault("invalid-data", `the length is given as ${declared}, but there are ${found}`, lexer.input.offset);
}

/**
 * Reads up to the envelope's struct.
 * @param hasVersion Is called after the opening bracket, and says whether a version comes next.
 */
export function readEnvelopeHead(parts: Parts, hasVersion: (lexer: Lexer) => boolean): Envelope {
  parts.begin();
  parts.read(openEnvelope);
  if (parts.read(hasVersion)) {
    parts.read(version);
    parts.expect(COMMA);
  }
  const name = parts.read(methodName);
  parts.expect(COMMA);
  const type = envelopeTypes[parts.read((lexer) => lexer.integer(1, 4, "a message type")) - 1] as Envelope["type"];
  parts.expect(COMMA);
  const seqId = parts.read((lexer) => lexer.int32("a sequence id"));
  parts.expect(COMMA);
  parts.end();
  return { name, type, seqId };
}

function openEnvelope(lexer: Lexer): void {
  if (!lexer.take(OPEN_ARRAY)) throw lexer.unexpected('the "[" of an envelope', "bad-version");
}

function version(lexer: Lexer): void {
  if (lexer.word("the version 1") !== "1") throw lexer.wrongWord("the version 1", "bad-version");
}

function methodName(lexer: Lexer): string {
  const name = lexer.openString("string").text(MAX_NAME_BYTES);
  if (name !== undefined) return name;
  throw new Fault("invalid-data", `the name is longer than ${MAX_NAME_BYTES} bytes`, lexer.strings.start);
}
