import { ValueDecoder } from "../../../src/codec/value-decoder.ts";
import { binary, compact, decode, decodePrefix, encode, simpleJson, t, toJson } from "../../../src/index.ts";
import { NdjsonPrinter } from "../../../src/ndjson/printer.ts";
import { contestedTypeIn, planOf } from "../../../src/schema/plan.ts";
import { ByteInput } from "../../../src/wire/byte-input.ts";
import { resolveSettings } from "../../../src/wire/settings.ts";
import { WireType } from "../../../src/wire/wire-type.ts";
import { assertSame, internalOutcome, outcome } from "../oracle.ts";
import { anyRecords, describe, lenient, wordsFor } from "../subjects.ts";

/** One value in memory. */
export const values = (plainProtocol) => async (random) => {
  const isStyled = plainProtocol === simpleJson && random.oneIn(2);
  const protocol = isStyled ? simpleJson.with({ enums: "name", containers: "typed" }) : plainProtocol;
  const { type: whole, values, options, origin } = await anyRecords(random, protocol);
  const plain = lenient(options);
  // With a field left out of the schema, there is always something to skip or keep.
  const type = whole.fields.length > 1 && random.oneIn(3) ? t.omit(whole, [random.pick(whole.fields).name]) : whole;
  const interpreted = { ...options, compile: false };
  const keeping = { ...plain, utf8: "error", keepUnknown: true };
  const settings = resolveSettings({ ...options, maxRecordBytes: undefined });
  const contested = contestedTypeIn(planOf(type, settings));
  const isCompiled = !protocol.name.endsWith("json");

  function scan(bytes, takesShortcuts) {
    const reader = new ValueDecoder(protocol.format, new ByteInput(bytes), settings);
    if (contested) reader.decoder.assume?.(contested);
    if (!takesShortcuts) reader.decoder.skipAtHand = () => false;
    return internalOutcome(() => reader.createScan(WireType.Struct, 0).run() && reader.input.position);
  }

  /** A value that is said to be merely cut goes without a scan, so a scan must have nothing to say about it. */
  function checkCut(bytes) {
    const reader = new ValueDecoder(protocol.format, new ByteInput(bytes, false), settings);
    if (!reader.decoder.isMerelyCut(WireType.Struct, settings.maxDepth)) return;
    reader.decoder.skipAtHand = () => false;
    const scanned = internalOutcome(() => reader.createScan(WireType.Struct, 0).run());
    assertSame("the scanner waits for more of a value that is merely cut", scanned, { value: false, error: undefined });
  }

  /** The first trip may fill in defaults, so it is the second that must change nothing. */
  function checkRoundTrip(bytes, rules) {
    const read = outcome(() => decodePrefix(type, bytes, rules).value);
    if (read.error) return;
    const written = encode(type, read.value, rules);
    assertSame(
      "compiled and interpreted writing agree",
      written,
      encode(type, read.value, { ...rules, compile: false }),
    );
    const again = decode(type, written, rules);
    assertSame("a value survives a round trip", again, decode(type, encode(type, again, rules), rules));
  }

  return {
    description: describe(origin, options),
    samples: values.map((value) => encode(whole, value, plain)),
    words: wordsFor(protocol),
    check(bytes) {
      const read = outcome(() => decodePrefix(type, bytes, interpreted));
      const scanned = scan(bytes, true);
      if (isCompiled) {
        const compiled = outcome(() => decodePrefix(type, bytes, options));
        assertSame("compiled and interpreted reading agree", compiled, read);
        assertSame("the quick skip and the scanner agree", scanned, scan(bytes, false));
        checkCut(bytes.subarray(0, random.below(bytes.length + 1)));
      }
      if (read.error) return false;
      assertSame("the scanner ends where the decoder does", scanned, { value: read.value.length, error: undefined });
      if (random.oneIn(8)) checkRoundTrip(bytes, random.oneIn(2) ? plain : keeping);
      return true;
    },
  };
};

/** The command's way from the wire straight to NDJSON, against decoding and then printing. */
export async function printing(random) {
  const protocol = random.pick([binary, compact]);
  const { type, values, options, origin } = await anyRecords(random, protocol);
  const settings = resolveSettings(options);
  const plan = planOf(type, settings);
  function printFromWire(bytes) {
    const printer = new NdjsonPrinter(type, options);
    const decoder = new ValueDecoder(protocol.format, new ByteInput(bytes), settings);
    if (!printer.readAtHand(decoder, plan, 0)) printer.add(decoder.interpret(plan, 0));
    printer.keep();
    return Buffer.from(printer.take().text).toString();
  }
  const interpreted = { ...options, compile: false };
  return {
    description: describe(origin, options),
    samples: values.map((value) => encode(type, value, lenient(options))),
    words: wordsFor(protocol),
    check(bytes) {
      const built = outcome(() => `${toJson(type, decodePrefix(type, bytes, interpreted).value, interpreted)}\n`);
      assertSame(
        "printing from the wire changes nothing",
        internalOutcome(() => printFromWire(bytes)).value,
        built.value,
      );
      return !built.error;
    },
  };
}
