/**
 * Parses the union of the Apache, thriftrw and fbthrift grammars.
 * @module
 */

import { describeValue, nearest } from "../wire/text.ts";
import type * as ast from "./ast.ts";
import { decodeText } from "./decode-text.ts";
import { cleanDocstring } from "./docstring.ts";
import { IdlError, type Source } from "./errors.ts";
import { baseTypeNames, ExpressionParser, neverTypes, none } from "./expression-parser.ts";
import type { LexerOptions } from "./lexer.ts";
import { type IdlLimits, idlLimit } from "./limits.ts";

export interface ParseOptions extends LexerOptions {
  /** The name of the file, for errors and for finding what it includes. @default "input.thrift" */
  readonly path?: string | undefined;
}

/**
 * The syntax tree of one file. Names are not resolved, and includes are not read.
 * @throws {IdlError} At the first syntax error.
 */
export function parse(content: string | Uint8Array, options: ParseOptions = {}): ast.Program {
  return parseSource(toSource(content, options, options.path), options);
}

export function toSource(content: string | Uint8Array, limits: IdlLimits, path = "input.thrift"): Source {
  if (typeof content !== "string" && !ArrayBuffer.isView(content)) {
    throw new TypeError(`The content of ${path} is ${describeValue(content)}, expected a string or a Uint8Array`);
  }
  const limit = idlLimit("maxIdlBytes", limits);
  if (content.length <= limit) return { path, text: decodeText(content) };
  throw new IdlError("size-limit", `The file is longer than ${limit} bytes (maxIdlBytes)`, { path, text: "" });
}

/** Base types that a file may define for itself, because older compilers and some dialects lack them. */
const isRedefinable = (name: string): boolean => name === "uuid" || name === "float";

export function parseSource(source: Source, options: LexerOptions): ast.Program {
  const program = new Parser(source, options, () => false).program();
  // A definition may follow its uses, so the rare file that has one is read again.
  const redefined = program.definitions.filter(({ kind, name }) => kind !== "Constant" && isRedefinable(name));
  if (redefined.length === 0) return program;
  const names = new Set(redefined.map(({ name }) => name));
  return new Parser(source, options, (name) => names.has(name)).program();
}

const headerWords = ["include", "cpp_include", "hs_include", "namespace", "package"];
const definitionWords = ["struct", "union", "exception", "enum", "typedef", "const", "service", "interaction"];
const exceptionQualifiers = [["safe"], ["transient", "stateful", "permanent"], ["client", "server"]];

type Writable<T> = { -readonly [Key in keyof T]: T[Key] };
type Returns = Writable<Pick<ast.FunctionNode, "interaction" | "returnType" | "sink" | "sinkResponse" | "stream">>;

/** What comes before a declaration, and where the declaration itself starts. */
interface Opening extends ast.Position {
  readonly doc: string;
  readonly structuredAnnotations: readonly ast.StructuredAnnotation[];
  readonly start: number;
}

class Parser extends ExpressionParser {
  program(): ast.Program {
    const headers: ast.Header[] = [];
    const definitions: ast.Definition[] = [];
    while (!this.at("end")) {
      const opening = this.opening();
      if (headerWords.includes(this.lexer.word)) {
        if (definitions.length > 0) this.lexer.fail(`"${this.lexer.word}" must come before the first definition`);
        headers.push(this.header(opening));
        this.take(";");
      } else {
        definitions.push(this.definition(opening));
        this.separator();
      }
    }
    return { kind: "Program", headers, definitions, line: 1, column: 1, start: 0, end: this.lexer.end };
  }

  private opening(): Opening {
    const { lexer } = this;
    const first = lexer.doc;
    const structuredAnnotations = this.structuredAnnotations();
    const doc = (structuredAnnotations.length > 0 && lexer.doc) || first;
    return { doc, structuredAnnotations, line: lexer.line, column: lexer.column, start: lexer.start };
  }

  private spanFrom({ line, column, start }: Omit<ast.Span, "end">): ast.Span {
    return { line, column, start, end: this.lexer.previousEnd };
  }

  /** Adds what all declarations share, once the annotations at the end have been read. */
  private declared<const T extends object>(node: T, opening: Opening) {
    const whole = node as T & Writable<Opening & Pick<ast.Field, "annotations" | "end">>;
    whole.annotations = this.annotations();
    whole.structuredAnnotations = opening.structuredAnnotations;
    whole.doc = opening.doc;
    whole.line = opening.line;
    whole.column = opening.column;
    whole.start = opening.start;
    whole.end = this.lexer.previousEnd;
    return whole;
  }

  private header(opening: Opening): ast.Header {
    const { structuredAnnotations } = opening;
    if (this.takeWord("package")) {
      const name = this.at(";") ? undefined : this.string('the quoted name of a package or ";"');
      return { kind: "Package", name, structuredAnnotations, ...this.spanFrom(opening) };
    }
    if (structuredAnnotations.length > 0) this.unexpected("a definition after an annotation");
    if (this.takeWord("namespace")) {
      const scope = this.take("*") ? "*" : this.name('a language or "*"');
      const name = this.at("string") ? this.string("a namespace") : this.name("a namespace");
      return { kind: "Namespace", scope, name, annotations: this.annotations(), ...this.spanFrom(opening) };
    }
    if (this.takeWord("include")) {
      const before = this.at("word") && this.lexer.peek().kind === "string" ? this.name("an alias") : undefined;
      const path = this.string("a quoted path");
      const alias = before ?? (this.takeWord("as") ? this.name("an alias") : undefined);
      return { kind: "Include", path, alias, ...this.spanFrom(opening) };
    }
    const kind = this.name("a header") === "cpp_include" ? "CppInclude" : "HsInclude";
    return { kind, path: this.string("a quoted path"), ...this.spanFrom(opening) };
  }

  private definition(opening: Opening): ast.Definition {
    if (this.takeWord("struct")) return this.struct("struct", none, opening);
    if (this.takeWord("union")) return this.struct("union", none, opening);
    if (this.takeWord("const")) {
      const type = this.type();
      const name = this.name("the name of a constant");
      return this.declared({ kind: "Constant", name, type, value: this.valueAfter("=") }, opening);
    }
    if (this.takeWord("typedef")) {
      const type = this.type();
      return this.declared({ kind: "Typedef", name: this.typeName(), type }, opening);
    }
    if (this.takeWord("enum")) {
      const name = this.typeName();
      return this.declared({ kind: "Enum", name, items: this.sequence("{", "}", () => this.enumItem()) }, opening);
    }
    if (this.takeWord("service")) return this.service(opening);
    if (this.takeWord("interaction")) {
      const name = this.typeName();
      const functions = this.sequence("{", "}", () => this.function());
      return this.declared({ kind: "Interaction", name, functions }, opening);
    }
    const qualifiers = exceptionQualifiers.flatMap((words) => words.find((word) => this.takeWord(word)) ?? []);
    if (this.takeWord("exception")) return this.struct("exception", qualifiers, opening);
    const meant = qualifiers.length > 0 ? "exception" : nearest(this.lexer.word, [...definitionWords, ...headerWords]);
    return this.unexpected(meant ? `"${meant}"` : 'a definition, such as "struct", "enum" or "service"');
  }

  private typeName(): string {
    const { word } = this.lexer;
    const isBuiltIn = baseTypeNames.has(word) ? !isRedefinable(word) : ["list", "set", "map"].includes(word);
    if (isBuiltIn || neverTypes.has(word)) this.lexer.fail(`"${word}" is a keyword, and cannot name a type`);
    return this.name("a name");
  }

  private struct(keyword: ast.Struct["keyword"], qualifiers: readonly string[], opening: Opening): ast.Struct {
    const name = this.typeName();
    this.takeWord("xsd_all");
    return this.declared({ kind: "Struct", keyword, name, qualifiers, fields: this.fields("{", "}") }, opening);
  }

  private enumItem(): ast.EnumItem {
    const opening = this.opening();
    const name = this.name('the name of an item or "}"');
    const value = this.take("=") ? this.enumValue() : undefined;
    return this.withTrailingDoc(this.declared({ kind: "EnumItem", name, value }, opening));
  }

  private withTrailingDoc<T extends { doc: string }>(node: T): T {
    const { lexer } = this;
    if (lexer.options.docstrings !== "fbthrift") return node;
    const comment = lexer.trailingComment || (this.at(",") || this.at(";") ? lexer.peek().trailingComment : "");
    if (comment !== "") node.doc = `${node.doc}\n${cleanDocstring(comment)}`.trimStart();
    return node;
  }

  private fields(open: "{" | "(", close: "}" | ")"): ast.Field[] {
    const expected = `a field or "${close}"`;
    return this.sequence(open, close, () => this.field(expected));
  }

  private field(expected: string): ast.Field {
    const opening = this.opening();
    const id = this.at("integer") ? this.smallInteger() : undefined;
    if (id !== undefined) this.expect(":");
    const requiredness = this.takeWord("optional")
      ? "optional"
      : this.takeWord("required")
        ? "required"
        : "unqualified";
    const type = this.type(this.lexer.start === opening.start ? expected : undefined);
    this.take("&");
    const name = this.name("the name of the field");
    const value = this.at("=") ? this.valueAfter("=") : undefined;
    this.takeWord("xsd_optional");
    this.takeWord("xsd_nillable");
    if (this.takeWord("xsd_attrs")) this.fields("{", "}");
    // Most nodes are fields, and one literal is quicker to build than one that `declared` completes.
    const { doc, structuredAnnotations, line, column, start } = opening;
    return this.withTrailingDoc({
      kind: "Field",
      id,
      name,
      requiredness,
      type,
      default: value,
      annotations: this.annotations(),
      structuredAnnotations,
      doc,
      line,
      column,
      start,
      end: this.lexer.previousEnd,
    });
  }

  private service(opening: Opening): ast.Service {
    const name = this.name("the name of a service");
    const parent = this.lexer.word === "extends" ? this.serviceReference() : undefined;
    const performs: ast.ServiceReference[] = [];
    const functions: ast.FunctionNode[] = [];
    this.sequence("{", "}", () =>
      this.atModifier("performs") ? performs.push(this.serviceReference()) : functions.push(this.function()),
    );
    return this.declared({ kind: "Service", name, parent, performs, functions }, opening);
  }

  private serviceReference(): ast.ServiceReference {
    const { span } = this.lexer;
    this.lexer.next();
    return { name: this.name("a name"), ...this.spanFrom(span) };
  }

  /** A qualifier such as `readonly` is not reserved: when a name and "(" follow, the word is the return type. */
  private atModifier(word: string): boolean {
    if (this.lexer.word !== word) return false;
    const following = this.lexer.peek();
    return following.kind === "word" && (baseTypeNames.has(following.word) || following.peek().kind !== "(");
  }

  private takeModifier<Word extends string>(word: Word): Word | undefined {
    return this.atModifier(word) && this.takeWord(word) ? word : undefined;
  }

  private function(): ast.FunctionNode {
    const opening = this.opening();
    const oneway = this.takeWord("oneway") || this.takeModifier("async") !== undefined;
    const qualifier = this.takeModifier("idempotent") ?? this.takeModifier("readonly");
    const returns = this.returns();
    const name = this.name("the name of the method");
    const parameters = this.fields("(", ")");
    const exceptions = this.throws();
    return this.declared({ kind: "Function", name, oneway, qualifier, ...returns, parameters, exceptions }, opening);
  }

  private throws(): readonly ast.Field[] {
    return this.takeWord("throws") ? this.fields("(", ")") : none;
  }

  /** `void`, or any of an interaction, a response, a sink and a stream, in that order. */
  private returns(): Returns {
    const returns: Returns = {
      interaction: undefined,
      returnType: undefined,
      sink: undefined,
      sinkResponse: undefined,
      stream: undefined,
    };
    if (this.takeWord("void")) return returns;
    do {
      const { returnType, interaction, sink } = returns;
      if (this.takeFlow("stream")) {
        returns.stream = this.flow();
        this.expect(">");
      } else if (sink) {
        this.unexpected('"stream"');
      } else if (this.takeFlow("sink")) {
        returns.sink = this.flow();
        if (this.take(",")) returns.sinkResponse = this.flow();
        this.expect(">");
      } else if (returnType === undefined) {
        returns.returnType = this.type('a method or "}"');
      } else if (returnType.kind === "TypeReference" && !interaction) {
        const { name, line, column, start, end } = returnType;
        returns.interaction = { name, line, column, start, end };
        returns.returnType = this.type();
      } else {
        this.unexpected('"stream" or "sink"');
      }
    } while (!returns.stream && this.take(","));
    return returns;
  }

  private takeFlow(word: "stream" | "sink"): boolean {
    return this.lexer.word === word && this.lexer.peek().kind === "<" && this.takeWord(word) && this.take("<");
  }

  private flow(): ast.Flow {
    const type = this.type();
    return { kind: "Flow", type, exceptions: this.throws(), ...this.spanFrom(type) };
  }
}
