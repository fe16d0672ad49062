import { createHash } from "node:crypto";

const hex = (bytes: Uint8Array): string => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex");

/**
 * A hash of records that is the same however a library represents them: an i64 as a bigint, an `Int64` or eight
 * bytes, a map as a `Map` or an object, an unset field as null or absent.
 */
export class Fingerprint {
  readonly #hash = createHash("sha1");
  readonly #enumNumbers: ReadonlyMap<string, number> | undefined;

  /** `enumNumbers` is for a library that gives enums by name. */
  constructor(enumNumbers?: ReadonlyMap<string, number>) {
    this.#enumNumbers = enumNumbers;
  }

  add(record: unknown): void {
    this.#hash.update(this.#spell(record));
  }

  digest(): string {
    return this.#hash.digest("hex");
  }

  #spell(value: unknown): string {
    if (typeof value === "string") return `${this.#enumNumbers?.get(value) ?? `${value.length}"${value}`}`;
    if (typeof value === "bigint") return BigInt.asUintN(64, value).toString(16).padStart(16, "0");
    if (typeof value !== "object" || value === null) return String(value);
    if (value instanceof Uint8Array) return hex(value);
    if ("toOctetString" in value) return (value as { toOctetString(): string }).toOctetString();
    if (Array.isArray(value) || value instanceof Set) return `[${Array.from(value, (item) => this.#spell(item))}]`;
    const members = (value instanceof Map ? [...value] : Object.entries(value))
      .filter(([, member]) => member !== null && member !== undefined)
      .map(([key, member]) => `${key}:${this.#spell(member)}`);
    return `{${members.sort()}}`;
  }
}

export function fingerprintOf(records: Iterable<unknown>): string {
  const fingerprint = new Fingerprint();
  for (const record of records) fingerprint.add(record);
  return fingerprint.digest();
}
