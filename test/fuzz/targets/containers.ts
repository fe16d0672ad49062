import { compressions } from "../../../src/compression/names.ts";
import { encodeWhole } from "../../../src/compression/zstd/encoder.ts";
import { tar } from "../../../src/files/tar.ts";
import { zip } from "../../../src/files/zip.ts";
import { openSource } from "../../../src/io/source.ts";
import { ByteInput } from "../../../src/wire/byte-input.ts";
import { matches } from "../../../src/wire/peek.ts";
import { plain, samples } from "../../compression/samples.ts";
import { files, fixture, randomAccess, readMembers, resealTar, tarNames, zipNames } from "../../files/samples.ts";
import { concat, hex, utf8 } from "../../support/bytes.ts";
import { binaryWords } from "../mutate.ts";
import { assert, assertSame, internalOutcome, streamOutcome } from "../oracle.ts";

const MAX_OUTPUT_BYTES = 2 ** 20;

const words = [...binaryWords, ...["502a4d18", "504b0708", "504b0304", "504b0102", "504b0506", "ffffff7f"].map(hex)];

/** A compression other than gzip and zlib, which are compared with `node:zlib` instead. */
export const expanding = (name) => async (random) => {
  const format = compressions[name];
  const expand = await format.loadExpander();
  const own = samples.filter((sample) => sample.format === name);
  const chosen = random.pick(own);
  // Chunks of framed snappy can be dropped whole without a trace.
  const isChecked = chosen.isChecked && name !== "snappy";
  const ours = name === "zstd" && !isChecked ? [encodeWhole(plain, 1 + random.below(9))] : [];
  return {
    description: chosen.name,
    samples: [chosen.bytes, concat([chosen.bytes, chosen.bytes]), ...ours],
    words,
    check(bytes) {
      const whole = internalOutcome(() => expand(bytes, MAX_OUTPUT_BYTES));
      if (format.recognises) matches(new ByteInput(bytes), format.recognises);
      // A mutant may also be another kind of frame, one that has no checksum.
      if (whole.value && isChecked && bytes[4] === chosen.bytes[4] && whole.value.length % plain.length === 0) {
        const copies = new Array(whole.value.length / plain.length).fill(plain);
        assertSame("what passes its checksum is intact", whole.value, concat(copies));
      }
      if (!random.oneIn(16) || whole.error?.startsWith("size-limit")) return !whole.error;
      return Promise.all([streamed(format, [bytes]), streamed(format, random.chunks(bytes))]).then(([one, chunked]) => {
        assertSame("chunks do not change the error", chunked.error, one.error);
        const expected = [whole.value ?? one.bytes, whole.error?.split(":")[0]];
        assertSame("a stream gives what one call gives", [one.bytes, one.error?.split(":")[0]], expected);
        // Of a stored zstd block that is longer than its frame declares, the pieces before the last are given.
        if (!one.error?.includes("more than the"))
          assertSame("chunks do not change the output", chunked.bytes, one.bytes);
        return !whole.error;
      });
    },
  };
};

async function streamed(format, chunks) {
  const { value, error } = await streamOutcome(async (seen) => {
    const supply = format.expand(openSource(chunks));
    for (let piece = await supply.next(); piece; piece = await supply.next()) seen.push(piece);
  });
  return { bytes: Buffer.concat(value), error };
}

const membersOf = (members) => streamOutcome((found) => readMembers(members, found));

export function tarArchives(random) {
  const name = random.pick(tarNames);
  const archive = fixture(name);
  // A whole archive is mostly zeros, so most samples are just one or two of its blocks.
  const parts = Array.from({ length: 6 }, () =>
    archive.subarray(512 * random.below(archive.length / 512 - 2)).subarray(0, 1024),
  );
  return {
    description: name,
    samples: [archive, ...parts],
    words: [...binaryWords, ..."x L K g S 5 7777777777 ustar ._ / size= path= \n".split(" ").map(utf8)],
    async check(mutant) {
      // Most get a right checksum and an end mark, or few would pass the first header.
      const bytes = random.oneIn(8) ? mutant : Buffer.concat([mutant], 512 * (Math.ceil(mutant.length / 512) + 2));
      if (bytes !== mutant) resealTar(bytes);
      matches(new ByteInput(bytes), tar.recognises);
      const whole = await membersOf(tar.members(openSource(bytes)));
      if (random.oneIn(16)) {
        assertSame("chunks change nothing", await membersOf(tar.members(openSource(random.chunks(bytes)))), whole);
      }
      return !whole.error;
    },
  };
}

export function zipArchives(random) {
  const name = random.pick(zipNames);
  // With a changed name, the AppleDouble member or a directory counts as a file.
  const texts = [...files.map(([, text]) => text), "\x00\x05\x16\x07", ""];
  return {
    description: name,
    samples: [fixture(name)],
    words,
    async check(bytes) {
      matches(new ByteInput(bytes), zip.recognises);
      const isStream = random.oneIn(2);
      const whole = await membersOf(isStream ? zip.members(openSource(bytes)) : zip.membersOfFile(randomAccess(bytes)));
      assert(
        "what passes its checksum is intact",
        whole.error || whole.value.every(([, text]) => texts.includes(text)),
        whole,
      );
      if (isStream && !whole.error && random.oneIn(4)) {
        assertSame("chunks change nothing", await membersOf(zip.members(openSource(random.chunks(bytes)))), whole);
      }
      return !whole.error;
    },
  };
}
