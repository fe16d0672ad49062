import { binary, compact, encode, json, readRecords, simpleJson, transcode } from "../../../src/index.ts";
import { isStruct, resolve } from "../../../src/schema/types.ts";
import { concat } from "../../support/bytes.ts";
import { assertSame, streamOutcome } from "../oracle.ts";
import { anyRecords, describe, framed, lenient, wordsFor } from "../subjects.ts";

const allProtocols = [binary, compact, compact, json, simpleJson];

async function anyStream(random, choices = allProtocols) {
  const protocol = random.pick(choices);
  const { type, values, options, origin } = await anyRecords(random, protocol);
  const framing = random.pick(["none", "framed"]);
  const records = values.map((value) => encode(type, value, lenient(options)));
  const pieces = framing === "framed" ? records.map(framed) : records;
  const samples = pieces.map((piece, index) => concat([piece, pieces.at(index - 1)]));
  // Only a run of some kilobytes is read in place.
  if (random.oneIn(4) && samples[0].length < 2000)
    samples.push(concat(Array(Math.ceil(Math.min(6000 / samples[0].length, 100))).fill(samples[0])));
  return { type, origin, options: { ...options, framing, compression: "none" }, samples, words: wordsFor(protocol) };
}

/** The records, and with `skips` the messages of those that are damaged. */
const read = (type, chunks, options, skips = false) =>
  streamOutcome(async (seen) => {
    const onDamage = skips ? (error) => seen.push(error.message) : undefined;
    for await (const batch of readRecords(type, chunks, { ...options, onDamage }).batches()) seen.push(...batch);
  });

/** Whole and interpreted, against chunked and compiled. */
const reading = (moreOptions) => async (random) => {
  const { type, origin, options: common, samples, words } = await anyStream(random, moreOptions.protocols);
  const options = { ...common, ...moreOptions.choose(random, type) };
  const skips = options.framing === "framed" && random.oneIn(2);
  return {
    description: describe(origin, { ...options, skips }),
    samples,
    words,
    async check(bytes) {
      const whole = await read(type, bytes, { ...options, compile: false }, skips);
      assertSame("chunks and compiling change nothing", await read(type, random.chunks(bytes), options, skips), whole);
      return !whole.error;
    },
  };
};

export const records = reading({ choose: (random) => ({ keepUnknown: random.oneIn(3) }) });

export const select = reading({
  protocols: [binary, compact, json],
  choose: (random, type) => ({ select: anyPath(random, type).join(".") }),
});

function anyPath(random, alias) {
  const type = resolve(alias);
  if (!isStruct(type)) return (type.element ?? type.value) ? anyPath(random, type.element ?? type.value) : [];
  if (type.fields.length === 0) return [];
  const field = random.pick(type.fields);
  return [field.name, ...(random.oneIn(4) ? [] : anyPath(random, field.type))];
}

export async function transcoding(random) {
  const { type, origin, options, samples, words } = await anyStream(random);
  const { protocol, framing, dialect, utf8, maxDepth } = options;
  const from = { protocol, framing, dialect, compression: "none" };
  const targets = dialect === "fbthrift" ? [binary, compact] : allProtocols;
  const to = { protocol: random.pick(targets), framing: random.pick(["none", "framed"]), dialect };
  const rules = { required: "ignore", utf8, maxDepth };
  const needsType = [protocol, to.protocol].some(({ name }) => name.endsWith("json"));
  const isTyped = needsType || random.oneIn(2);
  const skips = framing === "framed" && random.oneIn(2);
  const convert = async (chunks) => {
    const damage = [];
    const onDamage = skips ? (error) => damage.push(error.message) : undefined;
    const { value, error } = await streamOutcome((seen) => {
      const sink = new WritableStream({ write: (chunk) => void seen.push(chunk) });
      return transcode(chunks, sink, { ...rules, from, to, type: isTyped ? type : undefined, onDamage });
    });
    return { bytes: Buffer.concat(value), damage, error };
  };
  return {
    description: describe(origin, { ...from, ...rules, isTyped, skips, to: `${to.protocol.name} ${to.framing}` }),
    samples,
    words,
    async check(bytes) {
      const whole = await convert(bytes);
      assertSame("chunks change nothing", await convert(random.chunks(bytes)), whole);
      if (whole.error || whole.damage.length > 0) return false;
      const before = await read(type, bytes, { ...rules, ...from });
      // SimpleJSON is written from whole values, which gain their defaults on the way.
      if (before.error || [protocol, to.protocol].includes(simpleJson)) return true;
      const after = await read(type, whole.bytes, { ...rules, ...to, compression: "none" });
      assertSame("converting keeps the values", after, before);
      return true;
    },
  };
}
