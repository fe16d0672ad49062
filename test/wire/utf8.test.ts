import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { readText, TextSite } from "../../src/codec/read-text.ts";
import { runs } from "../support/arbitraries.ts";
import { concat, utf8 } from "../support/bytes.ts";

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

function reference(bytes, replace) {
  try {
    return (replace ? lenient : strict).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Padded to either side of each length at which the route changes. Text that is far from ASCII has a route of its own. */
const padding = fc
  .oneof(fc.nat(60), fc.nat(140), fc.integer({ min: 1000, max: 1100 }))
  .chain((length) => fc.constantFrom("x", "x", "中").map((filler) => filler.repeat(length)));
const odd = fc.constantFrom("", "é", "\ufeff", "\ufffd", "😀", "\ud800", "\udc00", "\0");
const anyText = fc.tuple(odd, padding, fc.string({ unit: "binary", maxLength: 2 }), odd).map((parts) => parts.join(""));
const anyBytes = fc.tuple(anyText, fc.uint8Array({ maxLength: 2 })).map(([text, tail]) => concat([utf8(text), tail]));

describe.for(["Node's routines", "the portable routines"])("%s", (routines) => {
  afterEach(() => vi.doUnmock("../../src/wire/native.ts"));

  test("agree with TextDecoder and TextEncoder", async () => {
    vi.resetModules();
    if (routines !== "Node's routines")
      vi.doMock("../../src/wire/native.ts", async (original) => ({
        ...(await original()),
        native: undefined,
        host: {},
      }));
    const { decodeUtf8, encodeUtf8 } = await import("../../src/wire/utf8.ts");
    const property = fc.property(anyText, anyBytes, fc.boolean(), (text, bytes, replace) => {
      expect(decodeUtf8(concat([[0xff], bytes, [0xff]]), 1, 1 + bytes.length, replace)).toBe(reference(bytes, replace));
      const room = new Uint8Array(1 + 3 * text.length);
      const end = encodeUtf8(room, 1, text, replace);
      if (replace || text.isWellFormed()) expect(Buffer.from(room.subarray(1, end)).equals(utf8(text))).toBe(true);
      else expect(end).toBe(-1);
    });
    fc.assert(property, runs(1500));
  });
});

test("the cache of short strings never gives one string for another, whether it is in use or resting", () => {
  const sites = [new TextSite(false), new TextSite(true), new TextSite(true, false)];
  const alike = fc.array(fc.constantFrom(0x00, 0x61, 0x61, 0x61, 0x62, 0xc3, 0xa9, 0xff), {
    maxLength: 18,
    size: "max",
  });
  for (const bytes of fc.sample(
    fc.oneof(
      alike.map((list) => Uint8Array.from(list)),
      anyBytes,
    ),
    runs(40_000),
  )) {
    for (const site of sites) {
      const padded = concat([bytes, utf8("a".repeat(bytes.length % 2 === 0 ? 16 : 8))]);
      const text = readText(site, padded, new DataView(padded.buffer), 0, bytes.length);
      if (text !== reference(bytes, site.replace)) expect.fail(`Misread ${bytes} as ${text}`);
    }
  }
  expect(sites.some((site) => site.credit < 0)).toBe(true);
});

test("a huge string is the same wherever its pieces are cut", async () => {
  const { decodeUtf8 } = await import("../../src/wire/utf8.ts");
  for (const seam of [utf8("é中😀"), Uint8Array.of(0xf0, 0x9f, 0x98, 0x80, 0x80, 0x80, 0xe4, 0xb8)]) {
    for (let before = 0; before <= seam.length; before++) {
      const bytes = new Uint8Array(2 ** 22 + 20).fill(0x61);
      bytes.set(seam, 2 ** 22 - before);
      for (const replace of [false, true])
        expect(decodeUtf8(bytes, 0, bytes.length, replace) === reference(bytes, replace)).toBe(true);
    }
  }
});
