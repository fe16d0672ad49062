export interface SimpleJsonOptions {
  /** How an enum is written. A value with no name is always a number. Input may have either form. @default "number" */
  readonly enums?: "number" | "name" | undefined;
  /**
   * `"typed"` is the form of the Go libraries, in which a container begins with its type ids and length, as in
   * `[8,2,1,2]`. That is also a plain list of four numbers, so the form cannot be detected.
   * @default "plain"
   */
  readonly containers?: "plain" | "typed" | undefined;
}

export type Style = { readonly [Name in keyof SimpleJsonOptions]-?: Exclude<SimpleJsonOptions[Name], undefined> };
