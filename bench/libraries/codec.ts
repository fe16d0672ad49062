/**
 * What the benchmarks ask of a library.
 * @module
 */

export const protocols = ["binary", "compact"] as const;
export const directions = ["decode", "encode"] as const;

/** Two peers hold a buffer for each token until they flush. Doing so once, at the end, is up to four times slower. */
export const recordsPerFlush = 16;

export type ProtocolName = (typeof protocols)[number];
export type Direction = (typeof directions)[number];

/** Reads and writes records of one type, back to back. Records are in the library's own form. */
export interface Codec {
  decode(bytes: Buffer, visit: (record: unknown) => void): void | Promise<void>;
  /** A chunk is good only until `emit` returns. */
  encode(records: readonly unknown[], emit: (chunk: Uint8Array) => void): void | Promise<void>;
  /** Turns a record into the workload's form, for a library whose own form the fingerprint does not know. */
  toPlain?(record: unknown): unknown;
  /** Turns a workload's record into the library's own form. */
  fromPlain?(record: unknown): unknown;
  /** Set by a library that gives enums by name. */
  readonly enumNumbers?: ReadonlyMap<string, number>;
}

export interface Setup {
  /** The path of the IDL file, or of the code generated from it. */
  readonly schema: string;
  readonly protocol: ProtocolName;
  /** For a library that streams. @default 65_536 */
  readonly chunkBytes?: number | undefined;
}

/** Loads a library and a schema. The result gives the codec of a type by its name. */
export type Adapter = (setup: Setup) => Promise<(typeName: string) => Codec>;
