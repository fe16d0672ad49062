const pattern = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/i;

/** Whether `value` is 16 bytes in 8-4-4-4-12 form, in either case. Thrift does not check the version bits. */
export function isUuid(value: unknown): value is string {
  return typeof value === "string" && pattern.test(value);
}

const codes: number[] = [];
const digitCode = (digit: number): number => digit + (digit < 10 ? 48 : 87);

/** Formats 16 bytes as a uuid. The string is made in one step, because a string that is added up from pieces keeps them all, in ten times the memory. */
export function readUuid(bytes: Uint8Array, start: number): string {
  for (let index = 0, at = 0; index < 16; index++) {
    if (index === 4 || index === 6 || index === 8 || index === 10) codes[at++] = 45; // "-"
    const byte = bytes[start + index] as number;
    codes[at++] = digitCode(byte >> 4);
    codes[at++] = digitCode(byte & 15);
  }
  return String.fromCharCode(...codes);
}

export function writeUuid(bytes: Uint8Array, start: number, uuid: string): void {
  const digits = uuid.replaceAll("-", "");
  for (let index = 0; index < 16; index++) {
    bytes[start + index] = Number.parseInt(digits.slice(2 * index, 2 * index + 2), 16);
  }
}
