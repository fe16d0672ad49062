import { assertType, type Infer, type InferInput, resolve, type Type } from "../schema/types.ts";
import { ThriftError } from "../wire/errors.ts";
import { escapeControls } from "../wire/text.ts";

/**
 * One of the exceptions in a method's `throws`. A handler throws it, and the client's call rejects with it.
 * @example throw new DeclaredError(NotFound, { key });
 */
export class DeclaredError<T extends Type = Type> extends ThriftError<"declared"> {
  override readonly name: string = "DeclaredError";
  readonly type: T;
  readonly value: Infer<T>;

  constructor(type: T, value: InferInput<T>, options?: ErrorOptions) {
    assertType(type, "The type of a DeclaredError");
    const text = textOf(value);
    super("declared", text ? `${type.name}: ${escapeControls(text)}` : type.name, options);
    this.type = type;
    this.value = value;
  }

  /** @example if (DeclaredError.is(error, NotFound)) console.log(error.value.key); */
  static is<T extends Type>(error: unknown, type: T): error is DeclaredError<T> {
    return error instanceof DeclaredError && resolve(error.type) === resolve(type);
  }
}

/** The exception's `message` field, or else its first string field, since many exceptions name their text otherwise. */
function textOf(value: unknown): string | undefined {
  const fields: Record<string, unknown> = Object(value);
  return [fields.message, ...Object.values(fields)].find((field): field is string => typeof field === "string");
}
