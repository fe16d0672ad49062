/**
 * The syntax tree of one IDL file: plain data, narrowed by `kind`.
 * @module
 */

/** A line and a column, both counted from 1. A column counts bytes of UTF-8, and a tab is one. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** The extent of a node's text, without its docstring, its structured annotations or the separator after it. */
export interface Span extends Position {
  /** Indexes into the text of the file; `end` is excluded. */
  readonly start: number;
  readonly end: number;
}

interface Annotated extends Span {
  readonly annotations: readonly Annotation[];
}

interface Declared extends Annotated {
  readonly name: string;
  /** The cleaned text of the docstring; empty when there is none. */
  readonly doc: string;
  readonly structuredAnnotations: readonly StructuredAnnotation[];
}

export interface Program extends Span {
  readonly kind: "Program";
  readonly headers: readonly Header[];
  readonly definitions: readonly Definition[];
}

export interface Include extends Span {
  readonly kind: "Include";
  readonly path: string;
  /** Replaces the file's base name as the prefix of its names. */
  readonly alias: string | undefined;
}

/** `cpp_include` or `hs_include`, which only that language's generator reads. */
export interface LanguageInclude extends Span {
  readonly kind: "CppInclude" | "HsInclude";
  readonly path: string;
}

export interface Namespace extends Annotated {
  readonly kind: "Namespace";
  /** A language, or `*`. */
  readonly scope: string;
  readonly name: string;
}

export interface Package extends Span {
  readonly kind: "Package";
  readonly name: string | undefined;
  readonly structuredAnnotations: readonly StructuredAnnotation[];
}

export interface Constant extends Declared {
  readonly kind: "Constant";
  readonly type: TypeNode;
  readonly value: ConstantValue;
}

export interface Typedef extends Declared {
  readonly kind: "Typedef";
  readonly type: TypeNode;
}

export interface Enum extends Declared {
  readonly kind: "Enum";
  readonly items: readonly EnumItem[];
}

export interface EnumItem extends Declared {
  readonly kind: "EnumItem";
  /** The item's number, or `undefined` if the IDL gives none. */
  readonly value: number | undefined;
}

export interface Struct extends Declared {
  readonly kind: "Struct";
  readonly keyword: "struct" | "union" | "exception";
  /** The words before an fbthrift exception, such as `safe` and `transient`. */
  readonly qualifiers: readonly string[];
  readonly fields: readonly Field[];
}

/** A member of a struct, a parameter or a declared exception. */
export interface Field extends Declared {
  readonly kind: "Field";
  /** The field's id, or `undefined` if the IDL gives none. */
  readonly id: number | undefined;
  readonly requiredness: "required" | "optional" | "unqualified";
  readonly type: TypeNode;
  readonly default: ConstantValue | undefined;
}

/** The name of a service or an interaction, placed at the keyword before it if there is one. It is not a node. */
export interface ServiceReference extends Span {
  readonly name: string;
}

export interface Service extends Declared {
  readonly kind: "Service";
  readonly parent: ServiceReference | undefined;
  readonly performs: readonly ServiceReference[];
  readonly functions: readonly FunctionNode[];
}

export interface Interaction extends Declared {
  readonly kind: "Interaction";
  readonly functions: readonly FunctionNode[];
}

export interface FunctionNode extends Declared {
  readonly kind: "Function";
  readonly oneway: boolean;
  readonly qualifier: "idempotent" | "readonly" | undefined;
  /** Set for `Interaction, Type name()`. In `Interaction name()`, the interaction is parsed as the `returnType`. */
  readonly interaction: ServiceReference | undefined;
  /** The type of the result, or `undefined` for `void`. */
  readonly returnType: TypeNode | undefined;
  readonly sink: Flow | undefined;
  /** The second type of `sink<A, B>`. */
  readonly sinkResponse: Flow | undefined;
  readonly stream: Flow | undefined;
  readonly parameters: readonly Field[];
  readonly exceptions: readonly Field[];
}

/** A type and its `throws`, inside fbthrift's `stream<>` or `sink<>`. */
export interface Flow extends Span {
  readonly kind: "Flow";
  readonly type: TypeNode;
  readonly exceptions: readonly Field[];
}

export interface BaseType extends Annotated {
  readonly kind: "BaseType";
  /** `byte` reads as `i8`. */
  readonly name: "bool" | "i8" | "i16" | "i32" | "i64" | "float" | "double" | "string" | "binary" | "uuid";
}

export interface MapType extends Annotated {
  readonly kind: "MapType";
  readonly keyType: TypeNode;
  readonly valueType: TypeNode;
}

export interface ListType extends Annotated {
  readonly kind: "ListType";
  readonly valueType: TypeNode;
}

export interface SetType extends Annotated {
  readonly kind: "SetType";
  readonly valueType: TypeNode;
}

export interface TypeReference extends Annotated {
  readonly kind: "TypeReference";
  readonly name: string;
}

/** One entry of `(name = "value", flag)`. */
export interface Annotation extends Span {
  readonly kind: "Annotation";
  readonly name: string;
  readonly value: string | undefined;
}

/** fbthrift's `@Name` or `@Name{field = value}`. */
export interface StructuredAnnotation extends Span {
  readonly kind: "StructuredAnnotation";
  readonly name: string;
  readonly items: readonly ConstantStructItem[];
}

interface Value extends Span {
  /** The `=` or `:` before the value, if any, which is where the linter reports it. */
  readonly assignedAt: Position | undefined;
}

export interface ConstantBoolean extends Value {
  readonly kind: "ConstantBoolean";
  readonly value: boolean;
}

export interface ConstantInteger extends Value {
  readonly kind: "ConstantInteger";
  readonly value: bigint;
  /** Set for a hexadecimal or binary literal without a minus sign. It may set the sign bit of its type. */
  readonly isBitPattern?: true;
}

export interface ConstantDouble extends Value {
  readonly kind: "ConstantDouble";
  readonly value: number;
}

export interface ConstantString extends Value {
  readonly kind: "ConstantString";
  readonly value: string;
  /** Set when escapes such as `\xff` spell bytes that are not UTF-8, which `value` shows as U+FFFD. */
  readonly bytes: Uint8Array | undefined;
}

export interface ConstantReference extends Value {
  readonly kind: "ConstantReference";
  readonly name: string;
}

export interface ConstantList extends Value {
  readonly kind: "ConstantList";
  readonly items: readonly ConstantValue[];
}

export interface ConstantMap extends Value {
  readonly kind: "ConstantMap";
  readonly items: readonly ConstantMapItem[];
}

export interface ConstantMapItem extends Span {
  readonly kind: "ConstantMapItem";
  readonly key: ConstantValue;
  readonly value: ConstantValue;
}

/** fbthrift's `Name{field = value}`. */
export interface ConstantStruct extends Value {
  readonly kind: "ConstantStruct";
  readonly name: string;
  readonly items: readonly ConstantStructItem[];
}

export interface ConstantStructItem extends Span {
  readonly kind: "ConstantStructItem";
  readonly name: string;
  readonly value: ConstantValue;
}

export type Header = Include | LanguageInclude | Namespace | Package;
export type Definition = Constant | Typedef | Enum | Struct | Service | Interaction;
export type TypeNode = BaseType | MapType | ListType | SetType | TypeReference;

export type ConstantValue =
  | ConstantBoolean
  | ConstantInteger
  | ConstantDouble
  | ConstantString
  | ConstantReference
  | ConstantList
  | ConstantMap
  | ConstantStruct;

export type Node =
  | Program
  | Header
  | Definition
  | EnumItem
  | Field
  | FunctionNode
  | Flow
  | TypeNode
  | Annotation
  | StructuredAnnotation
  | ConstantValue
  | ConstantMapItem
  | ConstantStructItem;
