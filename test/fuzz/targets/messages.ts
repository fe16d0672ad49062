import { binary, compact, decodeMessage, encode, encodeMessage, json, readRequest } from "../../../src/index.ts";
import { simpleJson } from "../../../src/protocol/simple-json/index.ts";
import * as t from "../../../src/schema/t.ts";
import { assertSame, outcome, streamOutcome } from "../oracle.ts";
import { anyRecords, describe, lenient, wordsFor } from "../subjects.ts";

async function anyMessages(random) {
  const protocol = random.pick([binary, compact, binary, compact, json, simpleJson]);
  const { type, values, options, origin } = await anyRecords(random, protocol);
  const method = { args: { request: t.optional(1, type) }, returns: type };
  const service = t.service("Fuzzed", { get: method });
  const write = (type, body) => {
    const message = { name: random.pick(["get", "Fuzzed:get"]), type, seqId: random.below(300) - 20, body };
    return encodeMessage(service, message, { ...lenient(options), oldEnvelope: random.pick(["read", "write"]) });
  };
  const samples = [
    write("call", {}),
    write("call", { request: values[0] }),
    write("oneway", { request: values.at(-1) }),
    write("reply", { success: values[0] }),
    write("exception", { message: "No", type: 6 }),
  ];
  const bare = encode(service.methods.get.args, { request: values[0] }, lenient(options));
  return {
    service,
    options,
    bare,
    subject: { description: describe(origin, options), samples, words: wordsFor(protocol) },
  };
}

function readMessage(service, bytes, options) {
  return outcome(() => {
    const { name, type, seqId, body } = decodeMessage(service, bytes, options);
    return { envelope: [name, type, seqId], body: type === "exception" ? body.toStruct() : body };
  });
}

export async function envelopes(random) {
  const { service, options, subject } = await anyMessages(random);
  const interpreted = { ...options, compile: false };
  return {
    ...subject,
    check(bytes) {
      const read = readMessage(service, bytes, options);
      assertSame("compiled and interpreted reading agree", read, readMessage(service, bytes, interpreted));
      return !read.error;
    },
  };
}

export async function requests(random) {
  const { service, options, bare, subject } = await anyMessages(random);
  const envelope = random.pick(["detect", "required"]);
  const read = (chunks) =>
    streamOutcome(async (seen) => {
      const { envelope: found, body } = await readRequest(service.methods.get.args, chunks, { ...options, envelope });
      seen.push({ envelope: found && [found.name, found.type, found.seqId], body });
    });
  return {
    ...subject,
    samples: [...subject.samples, bare],
    async check(bytes) {
      const whole = await read(bytes);
      assertSame("chunks change nothing", await read(random.chunks(bytes)), whole);
      const message = readMessage(service, bytes, options).value;
      if (envelope === "required" && message?.envelope[1] === "call") {
        assertSame("readRequest and decodeMessage agree", whole.value, [message]);
      }
      return !whole.error;
    },
  };
}
