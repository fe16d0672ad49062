import { readFooter } from "../../../src/files/parquet-footer.ts";
import { compact, decodePrefix, encode } from "../../../src/index.ts";
import { randomAccess } from "../../files/samples.ts";
import { concat, utf8 } from "../../support/bytes.ts";
import { binaryWords } from "../mutate.ts";
import { assert, assertSame, outcome, streamOutcome } from "../oracle.ts";
import { anyRecords, describe, lenient } from "../subjects.ts";

const MAGIC = utf8("PAR1");
const TAIL_BYTES = 8;
const SIGNATURE_BYTES = 28;

const fileWith = (footer) => concat([MAGIC, footer, new Uint8Array(Uint32Array.of(footer.length).buffer), MAGIC]);

export async function parquetFooters(random) {
  const { type, values, options, origin } = await anyRecords(random, compact);
  const footers = values.map((value) => encode(type, value, lenient(options)));
  return {
    description: describe(origin, options),
    samples: [...footers, concat([footers[0], new Uint8Array(SIGNATURE_BYTES)])].map(fileWith),
    words: [...binaryWords, MAGIC, utf8("PARE")],
    async check(mutant) {
      // Half get a right length and magic number, or few would pass the tail.
      const bytes = random.oneIn(2) ? mutant : fileWith(mutant.subarray(MAGIC.length, -TAIL_BYTES));
      const { value, error } = await streamOutcome(async (found) => {
        found.push(await readFooter(randomAccess(bytes), options));
      });
      if (error) return false;
      const [footer] = value;
      const tail = Buffer.from(bytes.subarray(-TAIL_BYTES));
      const length = tail.readUInt32LE();
      assertSame("the file ends with the magic number", tail.subarray(-MAGIC.length), MAGIC);
      assertSame("the footer begins where the tail says", footer.offset, bytes.length - TAIL_BYTES - length);
      assertSame(
        "the footer is the file's own",
        footer.bytes,
        bytes.subarray(footer.offset).subarray(0, footer.bytes.length),
      );
      assert("only a signature is left out", [0, SIGNATURE_BYTES].includes(length - footer.bytes.length), footer);
      const read = outcome(() => decodePrefix(type, footer.bytes, options));
      assert("no second record follows", read.error || read.value.length === footer.bytes.length, read);
      return !read.error;
    },
  };
}
