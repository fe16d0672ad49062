// Small archives that the standard tools wrote, for tests and for the fuzzer.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";

/** The path is from the root of the project, since the fuzzer runs a bundle of this module from elsewhere. */
export function fixture(name) {
  const read = (file) => readFileSync(`test/files/fixtures/${file}`);
  return new Uint8Array(name.endsWith(".tar") ? gunzipSync(read(`${name}.gz`)) : read(name));
}

export const tarNames = ["ustar.tar", "gnu.tar", "pax.tar"];
export const zipNames = ["plain.zip", "zip64.zip", "piped.zip", "piped-stored.zip"];

/** The name and text of each file that every one of them holds. */
export const files = [
  ["logs/a.bin", "one one one one one one one one one"],
  [`logs/${"0".repeat(60)}/${"0".repeat(59)}1é.bin`, "two"],
];

export const randomAccess = (bytes) => ({
  size: bytes.length,
  read: async (offset, length) => bytes.subarray(offset, offset + length),
});

/** Adds the name and the bytes, as Latin-1, of each member to `found`, also of one that fails. */
export async function readMembers(members, found = []) {
  for (let member = await members.next(); member; member = await members.next()) {
    const entry = [member.name, ""];
    found.push(entry);
    for (let piece = await member.bytes.next(); piece; piece = await member.bytes.next()) {
      entry[1] += Buffer.from(piece).toString("latin1");
    }
  }
  return found;
}

/** Makes the checksum of the tar header at `start` right again. */
export function resealTar(bytes, start = 0) {
  const header = Buffer.from(bytes.buffer, bytes.byteOffset + start, 512).fill(" ", 148, 156);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte, 0)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  );
  return bytes;
}
