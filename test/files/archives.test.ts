import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { tar } from "../../src/files/tar.ts";
import { zip } from "../../src/files/zip.ts";
import { openSource } from "../../src/io/source.ts";
import { ByteInput } from "../../src/wire/byte-input.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { flipped } from "../compression/samples.ts";
import { withEachEngine } from "../compression/support.ts";
import { reusing, seeded } from "../framing/support.ts";
import { chunksOf, concat, hex, utf8 } from "../support/bytes.ts";
import { files, fixture, randomAccess, readMembers, resealTar, tarNames, zipNames } from "./samples.ts";

const streamed =
  (format) =>
  (bytes, size = Infinity) =>
    format.members(openSource(reusing(chunksOf(bytes, size))));
const [fromTar, fromZipStream] = [streamed(tar), streamed(zip)];
const fromZipFile = (bytes) => zip.membersOfFile(randomAccess(bytes));

async function outcome(members) {
  const found = [];
  return {
    found,
    error: await readMembers(members, found).then(
      () => undefined,
      (error) => error,
    ),
  };
}

describe.for([
  ...tarNames.map((name) => ({ name, way: "a stream", format: tar, open: fromTar })),
  ...zipNames.map((name) => ({ name, way: "a stream", format: zip, open: fromZipStream })),
  ...zipNames.map((name) => ({ name, way: "a file", format: zip, open: fromZipFile })),
])("$name from $way", ({ name, format, open }) => {
  const bytes = fixture(name);

  test("gives its regular files, in any chunks, and also when it is there twice", async () => {
    expect(format.recognises(new ByteInput(bytes))).toBe(true);
    for (const size of [1, 100, Infinity]) expect(await readMembers(open(bytes, size))).toEqual(files);
    expect(await readMembers(open(concat([bytes, bytes])))).toEqual([...files, ...files]);
  });

  test("skips what is left of a member, even during a read", async () => {
    const members = open(bytes, 5);
    const first = await members.next();
    const pending = first.bytes.next();
    await first.bytes.cancel();
    expect(await readMembers(members)).toEqual(files.slice(1));
    await pending;
  });

  test("every cut is an error at its place, after true output", async () => {
    // A tar archive is long, so only the form with the most kinds of header is cut at each byte.
    const step = format === tar && name !== "pax.tar" ? 37 : 1;
    for (let length = 0; length < bytes.length; length += step) {
      const { found, error } = await outcome(open(bytes.subarray(0, length)));
      const isTrue = found.every(([name, text], index) => name === files[index][0] && files[index][1].startsWith(text));
      if (error?.code !== "truncated" || error.offset !== length || !isTrue)
        expect.fail(`${length}: ${error} ${found}`);
    }
  });

  test("a flipped bit is an error, unless it harms no file or is in data that tar does not protect", async () => {
    const sizes = (found) => found.map(([, text]) => (format === tar ? text.length : text));
    for (const bit of fc.sample(fc.noBias(fc.nat(8 * bytes.length - 1)), seeded(200))) {
      const { found, error } = await outcome(open(flipped(bytes, bit)));
      if (error) expect(error).toBeInstanceOf(ProtocolError);
      else expect(sizes(found), `bit ${bit}`).toEqual(sizes(files));
    }
  });
});

describe("tar", () => {
  function header(name, type, size) {
    const bytes = Buffer.alloc(512);
    bytes.write(name);
    bytes.set(typeof size === "number" ? utf8(size.toString(8)) : size, 124);
    bytes.write(type, 156);
    return resealTar(bytes);
  }
  const block = (text) => concat([utf8(text), new Uint8Array(512 - text.length)]);
  const pax = (text) => concat([header("pax", "x", text.length), block(text)]);
  const archive = (...parts) => fromTar(concat([...parts, new Uint8Array(1024)]));

  test("takes a size in base 256 or from pax, and passes over a global header", async () => {
    const big = header("big", "0", hex("80 00 00 00 00 00 00 00 00 00 00 02"));
    const global = concat([header("all", "g", 13), block("13 comment=x\n")]);
    const members = archive(global, big, block("ab"), pax("9 size=1\n"), header("pax", "\0", 0), block("c"));
    expect(await readMembers(members)).toEqual([
      ["big", "ab"],
      ["pax", "c"],
    ]);
  });

  test.for([
    [header("a", "L", 2 ** 23 + 1), "size-limit", "over the limit of 8388608"],
    [header("a", "0", utf8("12x")), "invalid-data", "invalid size"],
    [header("a", "S", 0), "not-implemented", "sparse"],
    [header("a", "M", 0), "not-implemented", "another volume"],
    [concat([pax("22 GNU.sparse.major=1\n"), header("a", "0", 0)]), "not-implemented", "sparse"],
    [pax("0 path=a\n"), "invalid-data", "pax header is damaged"],
    [pax("11 size=-1\n"), "invalid-data", "invalid size"],
    [concat([header("a", "0", 0), block(""), header("b", "0", 0)]), "invalid-data", "damaged"],
    [concat([fixture("gnu.tar"), hex("00 01")]), "trailing-data", "other bytes follow"],
  ])("refuses case %#", async ([bytes, code, reason]) => {
    expect((await outcome(archive(bytes))).error).toMatchObject({ code, reason: expect.stringContaining(reason) });
  });

  test.for(["00", "15 02 00", '"ab" 00 01', '"{"', '"AAEC" 0a'])("is ruled out by %s without more bytes", (head) => {
    expect(tar.recognises(new ByteInput(hex(head), false))).toBe(false);
  });
});

describe("zip", () => {
  withEachEngine(() => {
    test.for([fromZipStream, fromZipFile])("finds the end of deflated data, way %#", async (open) => {
      expect(await readMembers(open(fixture("piped.zip"), 3))).toEqual(files);
    });
  });

  /** `plain.zip`, changed at a distance from each copy of the name `logs/a.bin`. */
  function altered({ local, central }, value) {
    const bytes = Buffer.from(fixture("plain.zip"));
    if (local) bytes[bytes.indexOf("logs/a.bin") - 30 + local] = value;
    if (central) bytes[bytes.lastIndexOf("logs/a.bin") - 46 + central] = value;
    return bytes;
  }

  test.for([
    [fixture("encrypted.zip"), "not-implemented", "encrypted"],
    [altered({ local: 8, central: 10 }, 12), "not-implemented", "compressed with bzip2"],
    [altered({ local: 14, central: 16 }, 0), "invalid-data", "checksum"],
    [altered({ local: 22, central: 24 }, 1), "invalid-data", "size that it declares"],
    [altered({ local: 31 }, 0x41), "invalid-data", "directory"],
  ])("refuses case %#", async ([bytes, code, reason]) => {
    for (const open of [fromZipStream, fromZipFile]) {
      expect((await outcome(open(bytes))).error).toMatchObject({ code, reason: expect.stringContaining(reason) });
    }
  });

  test("by the directory, the members after a damaged one can be read, and none may claim another's bytes", async () => {
    const members = fromZipFile(altered({ central: 16 }, 0));
    const { bytes } = await members.next();
    await expect(bytes.next().then(bytes.next)).rejects.toThrow("checksum");
    expect(await readMembers(members)).toEqual(files.slice(1));
    expect((await outcome(fromZipFile(altered({ central: 21 }, 1)))).error.reason).toMatch("more data than");
  });

  test("an empty archive is recognised, and a signature without a header is not", async () => {
    const empty = concat([hex('"PK" 05 06'), new Uint8Array(18)]);
    expect(zip.recognises(new ByteInput(empty))).toBe(true);
    expect([await readMembers(fromZipStream(empty)), await readMembers(fromZipFile(empty))]).toEqual([[], []]);
    expect(zip.recognises(new ByteInput(hex('"PK" 03 04 "and then text that is no header"')))).toBe(false);
  });
});
