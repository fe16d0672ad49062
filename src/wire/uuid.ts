import { hexByte } from "./fault.ts";

const pattern = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/i;

/** Any 16 bytes in 8-4-4-4-12 form, in either case: the version bits are not Thrift's concern. */
export function isUuid(value: unknown): value is string {
  return typeof value === "string" && pattern.test(value);
}

export function readUuid(bytes: Uint8Array, start: number): string {
  let text = "";
  for (let index = 0; index < 16; index++) {
    if (index === 4 || index === 6 || index === 8 || index === 10) text += "-";
    text += hexByte(bytes[start + index] as number);
  }
  return text;
}

export function writeUuid(bytes: Uint8Array, start: number, uuid: string): void {
  const digits = uuid.replaceAll("-", "");
  for (let index = 0; index < 16; index++) {
    bytes[start + index] = Number.parseInt(digits.slice(2 * index, 2 * index + 2), 16);
  }
}
