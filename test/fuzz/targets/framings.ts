import { deflateSync } from "node:zlib";
import { framings } from "../../../src/framing/names.ts";
import { inflating } from "../../../src/framing/record-compression.ts";
import { ByteInput, NEED_MORE } from "../../../src/wire/byte-input.ts";
import { Fault } from "../../../src/wire/fault.ts";
import { matches } from "../../../src/wire/peek.ts";
import { int32, layouts, mark, sequenceFileOf } from "../../framing/sequence-files.ts";
import { concat, hex, utf8 } from "../../support/bytes.ts";
import { binaryWords } from "../mutate.ts";
import { assert, assertSame } from "../oracle.ts";

const limits = { maxFrameBytes: 4096 };
const records = ['18 05 "hello" 00', "00", "15 fb ff 01 00", `18 82 01 ${"fe ".repeat(130)} 00`].map(hex);

/** An input whose bytes are all in memory, but come to hand one chunk at a time. */
class ArrivingInput extends ByteInput {
  #chunks;

  constructor(bytes, chunks) {
    super(bytes, false);
    this.#chunks = chunks.values();
    this.end = this.filled = 0;
  }

  arrive() {
    assert("no more is asked of an input that has ended", !this.ended);
    const { done, value } = this.#chunks.next();
    this.ended = done;
    this.end = this.filled += value?.length ?? 0;
  }
}

/** Each record and each fault, with its offset. It recovers from damage wherever the framing can. */
async function framesOf(framing, input) {
  const deframer = framing.createDeframer(input, limits);
  const found = [];
  for (let isRecovering = false; ; ) {
    assert("each frame takes some bytes", found.length <= 50 * input.bytes.length + 1);
    try {
      if (isRecovering && !deframer.recover?.()) return found;
      isRecovering = false;
      const frame = deframer.next();
      if (!frame) return found;
      if (frame.isVoid) continue;
      if (!frame.payload) while (input.position + frame.length > input.filled && !input.ended) input.arrive();
      const record = frame.payload ?? input.bytes.subarray(input.take(frame.length), input.position);
      found.push({ offset: frame.start, record: record.slice() });
    } catch (error) {
      if (error instanceof Fault) found.push({ offset: error.offset, reason: error.reason });
      else if (error !== NEED_MORE) throw error;
      else if (deframer.pending) await deframer.pending;
      else input.arrive();
      isRecovering ||= error instanceof Fault;
    }
  }
}

function checking(framing, random, checkRecords = () => {}) {
  return async (bytes) => {
    if (framing.recognises) matches(new ByteInput(bytes), framing.recognises);
    const whole = await framesOf(framing, new ByteInput(bytes));
    if (random.oneIn(4)) {
      assertSame(
        "chunks change nothing",
        await framesOf(framing, new ArrivingInput(bytes, random.chunks(bytes))),
        whole,
      );
    }
    const found = whole.flatMap(({ record }) => (record ? [record] : []));
    checkRecords(found, bytes, found.length === whole.length);
    return found.length === whole.length;
  };
}

function assertIntact(found) {
  const isWritten = (record) => records.some((each) => Buffer.compare(each, record) === 0);
  assert("what passes its checksum is intact", found.every(isWritten), found);
}

export function sequenceFiles(random) {
  const layout = random.pick(layouts);
  const sample = sequenceFileOf([records.slice(0, 2), records.slice(2, 3), [random.pick(records)]], layout);
  const headerBytes = sequenceFileOf([], layout).length;
  const check = checking(framings["sequence-file"], random);
  return {
    description: JSON.stringify(layout),
    samples: [sample],
    words: [...binaryWords, mark, ...["8f", "8e", "88", "80", '"SEQ" 06'].map(hex)],
    check(mutant) {
      // Half of them keep their header, or few would get past it.
      const header = random.oneIn(2) ? sample.subarray(0, headerBytes) : [];
      return check(concat([header, mutant.subarray(header.length)]));
    },
  };
}

export const lines = (name) => (random) => {
  const isCompressed = random.oneIn(8);
  const columns = random.pick(["", "", "1700000000000 a1:b2 ", "7,"]);
  const spell = (record) => (isCompressed ? deflateSync(record) : Buffer.from(record)).toString(name);
  const sample = records.map((record) => columns + spell(record)).join(random.pick(["\n", "\r\n", "\n\n"]));
  function compareWithNode(found, bytes, isSound) {
    const text = Buffer.from(bytes).toString("latin1");
    if (!isSound || !/^[\w+/=\n-]*$/.test(text) || (name === "hex" && /x/i.test(text))) return;
    const expected = text.split("\n").flatMap((line) => (line ? [Buffer.from(line, name)] : []));
    assertSame("each line gives what Node decodes from it", found, expected);
  }
  return {
    description: `${name}${isCompressed ? " of zlib data" : ""}`,
    samples: [utf8(sample), utf8(`${sample.slice(0, 40)}\n`)],
    words: ["\n", "\r\n", " ", "\t", ",", '"', "=", "==", "-", "_", "0x", "\\x", "\ufeff", " 00"].map(utf8),
    check: isCompressed
      ? checking(inflating(framings[name]), random, assertIntact)
      : checking(framings[name], random, compareWithNode),
  };
};

const lengths = {
  varint: (length) => (length < 128 ? [length] : [length | 0x80, length >> 7]),
  le32: (length) => int32(length).reverse(),
};

export const lengthPrefixed = (name) => (random) => {
  const isCompressed = random.oneIn(8);
  const stored = records.map((record) => (isCompressed ? deflateSync(record) : record));
  const ignoringEmpty = (found) => assertIntact(found.filter(({ length }) => length > 0));
  return {
    description: `${name}${isCompressed ? " of zlib data" : ""}`,
    samples: [concat(stored.flatMap((record) => [lengths[name](record.length), record]))],
    words: binaryWords,
    check: isCompressed ? checking(inflating(framings[name]), random, ignoringEmpty) : checking(framings[name], random),
  };
};
