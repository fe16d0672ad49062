/**
 * Parses types, values and annotations. The parser of definitions builds on it.
 * @module
 */

import { quote } from "../wire/text.ts";
import type * as ast from "./ast.ts";
import type { Source } from "./errors.ts";
import { Lexer, type LexerOptions, type Punctuation, type TokenKind } from "./lexer.ts";
import { maxIdlDepth } from "./limits.ts";
import { doubleValue, integerValue, isBitPattern, stringValue } from "./literals.ts";

export const baseTypeNames: ReadonlyMap<string, ast.BaseType["name"]> = new Map([
  ["bool", "bool"],
  ["byte", "i8"],
  ["i8", "i8"],
  ["i16", "i16"],
  ["i32", "i32"],
  ["i64", "i64"],
  ["float", "float"],
  ["double", "double"],
  ["string", "string"],
  ["binary", "binary"],
  ["uuid", "uuid"],
]);

/** Keywords that cannot name a type. Refusing them reports a missing brace close to where it belongs. */
export const neverTypes: ReadonlySet<string> = new Set(
  "const typedef enum struct union exception service void required optional throws true false".split(" "),
);

export const none: readonly never[] = Object.freeze([]);

export class ExpressionParser {
  protected readonly lexer: Lexer;
  /** Whether the file has a definition of its own under the name of a base type. */
  private readonly isRedefined: (name: string) => boolean;
  private depth = 0;
  private readonly fail = (reason: string): never => this.lexer.fail(reason);

  constructor(source: Source, options: LexerOptions, isRedefined: (name: string) => boolean) {
    this.lexer = new Lexer(source, options);
    this.isRedefined = isRedefined;
    this.lexer.next();
  }

  /** Parses the whole text as one type. */
  loneType(): ast.TypeNode {
    const type = this.type();
    return this.at("end") ? type : this.unexpected("the end of the type");
  }

  protected at(kind: TokenKind): boolean {
    return this.lexer.kind === kind;
  }

  protected take(kind: Punctuation): boolean {
    if (this.lexer.kind !== kind) return false;
    this.lexer.next();
    return true;
  }

  protected takeWord(word: string): boolean {
    if (this.lexer.word !== word) return false;
    this.lexer.next();
    return true;
  }

  protected expect(kind: Punctuation): void {
    if (!this.take(kind)) this.unexpected(`"${kind}"`);
  }

  protected unexpected(expected: string): never {
    const { kind, token } = this.lexer;
    const found = kind === "end" ? "the end of the text" : kind === "string" ? "a string" : quote(token);
    return this.fail(`Expected ${expected}, found ${found}`);
  }

  protected separator(): void {
    if (this.at(",") || this.at(";")) this.lexer.next();
  }

  protected name(expected: string): string {
    const { word } = this.lexer;
    if (word === "") this.unexpected(expected);
    this.lexer.next();
    return word;
  }

  protected string(expected: string, inAnnotation = false): string {
    if (!this.at("string")) this.unexpected(expected);
    return this.stringLiteral(inAnnotation).value;
  }

  /**
   * An unknown escape keeps its backslash, as in thriftgo, whose users write regular expressions in strings. In an
   * annotation, which does not change a schema, so does an escape that is not a Unicode character.
   */
  private stringLiteral(inAnnotation: boolean): ReturnType<typeof stringValue> {
    const { token, options } = this.lexer;
    const literal = stringValue(token, (written, reason, kind) =>
      !options.strictEscapes && (inAnnotation || kind === "unknown") ? written : this.fail(reason),
    );
    this.lexer.next();
    return literal;
  }

  protected integer(): bigint {
    if (!this.at("integer")) this.unexpected("an integer");
    const value = integerValue(this.lexer.token, this.fail);
    this.lexer.next();
    return value;
  }

  /** A field id or an enum value. These are most of the integers in a file, and need no bigint. */
  protected smallInteger(): number {
    const value = this.at("integer") ? Number(this.lexer.token) : Number.NaN;
    if (!(value > 0 && value <= Number.MAX_SAFE_INTEGER)) return Number(this.integer());
    this.lexer.next();
    return value;
  }

  /** The number of an enum item. A bit pattern that fits 32 bits gives those bits, so `0xFFFFFFFF` is -1. */
  protected enumValue(): number {
    const isPattern = isBitPattern(this.lexer.token);
    const value = this.smallInteger();
    return isPattern && value < 2 ** 32 ? value | 0 : value;
  }

  /** Items between brackets, each with or without a separator. */
  protected sequence<T>(open: Punctuation, close: Punctuation, item: () => T): T[] {
    const opening = this.lexer.span;
    this.expect(open);
    this.descend();
    const items: T[] = [];
    while (!this.take(close)) {
      if (this.at("end")) this.lexer.fail(`This "${open}" is never closed`, "syntax", opening);
      items.push(item());
      this.separator();
    }
    this.depth--;
    return items;
  }

  private descend(): void {
    if (++this.depth > maxIdlDepth)
      this.lexer.fail(`Nesting is deeper than the limit of ${maxIdlDepth}`, "depth-limit");
  }

  protected type(expected = "a type"): ast.TypeNode {
    const { lexer } = this;
    const { word, line, column, start } = lexer;
    const name = baseTypeNames.get(word);
    if (name === undefined && (word === "" || neverTypes.has(word))) this.unexpected(expected);
    lexer.next();
    if (word === "list" || word === "set" || word === "map") return this.containerType(word, line, column, start);
    const annotations = this.annotations();
    const end = lexer.previousEnd;
    return name === undefined || this.isRedefined(word)
      ? { kind: "TypeReference", name: word, annotations, line, column, start, end }
      : { kind: "BaseType", name, annotations, line, column, start, end };
  }

  private containerType(word: string, line: number, column: number, start: number): ast.TypeNode {
    this.cppType();
    this.expect("<");
    this.descend();
    const keyType = word === "map" ? this.type() : undefined;
    if (keyType) this.expect(",");
    const valueType = this.type();
    this.depth--;
    this.expect(">");
    this.cppType();
    const annotations = this.annotations();
    const end = this.lexer.previousEnd;
    if (keyType) return { kind: "MapType", keyType, valueType, annotations, line, column, start, end };
    return { kind: word === "list" ? "ListType" : "SetType", valueType, annotations, line, column, start, end };
  }

  private cppType(): void {
    if (this.lexer.word !== "cpp_type" || this.lexer.peek().kind !== "string") return;
    this.lexer.next();
    this.lexer.next();
  }

  protected annotations(): readonly ast.Annotation[] {
    return this.at("(") ? this.sequence("(", ")", () => this.annotation()) : none;
  }

  private annotation(): ast.Annotation {
    const { line, column, start } = this.lexer;
    const name = this.name('the name of an annotation or ")"');
    const value = this.take("=") ? this.annotationValue() : undefined;
    return { kind: "Annotation", name, value, line, column, start, end: this.lexer.previousEnd };
  }

  private annotationValue(): string {
    if (this.at("integer")) return String(this.integer());
    if (this.takeWord("true")) return "true";
    return this.takeWord("false") ? "false" : this.string("a quoted value", true);
  }

  protected structuredAnnotations(): readonly ast.StructuredAnnotation[] {
    if (!this.at("@")) return none;
    const annotations: ast.StructuredAnnotation[] = [];
    while (this.at("@")) {
      const { line, column, start } = this.lexer;
      this.lexer.next();
      const name = this.name("the name of an annotation");
      const items = this.at("{") ? this.structItems() : none;
      annotations.push({ kind: "StructuredAnnotation", name, items, line, column, start, end: this.lexer.previousEnd });
    }
    return annotations;
  }

  protected valueAfter(mark: "=" | ":"): ast.ConstantValue {
    const { line, column } = this.lexer;
    this.expect(mark);
    return this.value({ line, column });
  }

  private value(assignedAt?: ast.Position): ast.ConstantValue {
    const { lexer } = this;
    const { line, column, start, end } = lexer;
    switch (lexer.kind) {
      case "integer": {
        const form = isBitPattern(lexer.token) && { isBitPattern: true as const };
        return { kind: "ConstantInteger", value: this.integer(), ...form, assignedAt, line, column, start, end };
      }
      case "double": {
        const value = doubleValue(lexer.token, this.fail);
        lexer.next();
        return { kind: "ConstantDouble", value, assignedAt, line, column, start, end };
      }
      case "string": {
        const { value, bytes } = this.stringLiteral(false);
        return { kind: "ConstantString", value, bytes, assignedAt, line, column, start, end };
      }
      case "[": {
        const items = this.sequence("[", "]", () => this.value());
        return { kind: "ConstantList", items, assignedAt, line, column, start, end: lexer.previousEnd };
      }
      case "{": {
        const items = this.sequence("{", "}", () => this.mapItem());
        return { kind: "ConstantMap", items, assignedAt, line, column, start, end: lexer.previousEnd };
      }
    }
    const name = this.name("a value");
    if (name === "true" || name === "false") {
      return { kind: "ConstantBoolean", value: name === "true", assignedAt, line, column, start, end };
    }
    if (!this.atStructItems()) return { kind: "ConstantReference", name, assignedAt, line, column, start, end };
    const items = this.structItems();
    return { kind: "ConstantStruct", name, items, assignedAt, line, column, start, end: lexer.previousEnd };
  }

  private mapItem(): ast.ConstantMapItem {
    const key = this.value();
    if (this.at(",") || this.at("}")) this.unexpected('":" (a set is written in square brackets)');
    const value = this.valueAfter(":");
    return {
      kind: "ConstantMapItem",
      key,
      value,
      line: key.line,
      column: key.column,
      start: key.start,
      end: value.end,
    };
  }

  /** Separators are optional, so a brace after a name may instead open a map that is the next item of a list. */
  private atStructItems(): boolean {
    if (!this.at("{")) return false;
    const first = this.lexer.peek();
    return first.kind === "}" || (first.kind === "word" && first.peek().kind === "=");
  }

  private structItems(): ast.ConstantStructItem[] {
    return this.sequence("{", "}", () => {
      const { line, column, start } = this.lexer;
      const name = this.name('the name of a field or "}"');
      const value = this.valueAfter("=");
      return { kind: "ConstantStructItem", name, value, line, column, start, end: value.end };
    });
  }
}
