/**
 * Reads THeader frames that each hold one record or message.
 * @module
 */

import { ValueDecoder } from "../codec/value-decoder.ts";
import { takeFrame } from "../framing/frame.ts";
import { HeaderDecoder } from "../framing/header/codec.ts";
import { type ParsedHeaderFrame, ProtocolId, parseHeaderFrame, takeHeaderLength } from "../framing/header/frame.ts";
import type { HeaderTransform } from "../framing/header/transform.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { loadProtocol, type ProtocolName, protocolNames } from "../protocol/names.ts";
import type { Protocol } from "../protocol/protocol.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault, within } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import type { RecordCursor } from "./cursor.ts";
import type { DamageReport } from "./decode-batches.ts";
import { trailingData } from "./one-value.ts";

export const protocolIds: Readonly<Record<ProtocolName, number>> = {
  binary: ProtocolId.Binary,
  compact: ProtocolId.Compact,
  json: ProtocolId.Json,
  "simple-json": ProtocolId.SimpleJson,
};

/** By id. They are WebAssembly, so each is loaded by the first frame that uses it. */
const transformLoaders: Readonly<Record<number, () => Promise<HeaderTransform>>> = {
  3: async () => (await import("../framing/header/snappy.ts")).snappy,
  5: async () => (await import("../framing/header/zstd.ts")).loadZstd(),
};

/** Gives the values that one payload stands for. All of its bytes are at hand. */
export type ReadPayload = (values: ValueDecoder) => Iterable<unknown>;

/**
 * @param cursor A framed one, whose own protocol does not matter.
 * @param protocol Without one, each frame's own is used.
 */
export async function* headerBatches(
  cursor: RecordCursor,
  protocol: Protocol | undefined,
  read: ReadPayload,
  onDamage: DamageReport,
): AsyncGenerator<unknown[], void> {
  const { input } = cursor;
  const { decoder, settings } = cursor.values;
  const state = decoder.save();
  const payloads = new Payloads(settings);
  const batch: unknown[] = [];
  for (let heldBytes = 0; ; ) {
    try {
      // A chunk of compressed frames can hold gigabytes, so the end of a chunk is not enough to end a batch.
      if (heldBytes >= CHUNK_BYTES || !cursor.beginAtHand()) {
        if (batch.length > 0) yield batch.splice(0);
        heldBytes = 0;
        if (!(await awaitFrame(cursor))) return;
      }
      if (input.offset < input.frameEnd) {
        input.rewindTo(cursor.start);
        const frame = parseHeaderFrame(input, payloads.limits);
        const payload = await payloads.of(frame);
        const { format } = protocol ?? (await protocolOf(frame));
        heldBytes += payload.length;
        for (const value of readAll(new ValueDecoder(format, new ByteInput(payload), settings), frame, read)) {
          batch.push(value);
        }
      }
      cursor.endAtHand();
    } catch (error) {
      if (batch.length > 0) yield batch.splice(0);
      await cursor.skipDamaged(error, state, onDamage);
    }
  }
}

/** Like the cursor's `begin`, but it knows THeader's long form of a length, and waits for all of the frame. */
async function awaitFrame(cursor: RecordCursor): Promise<boolean> {
  const { input, values } = cursor;
  cursor.start = input.offset;
  if ((await input.peek(1)).length === 0) return false;
  const { length } = await input.retry(() => takeFrame(input, values.settings.maxFrameBytes, takeHeaderLength));
  input.frameEnd = input.offset;
  input.position -= length;
  return true;
}

function protocolOf({ protocolId, offset }: ParsedHeaderFrame): Promise<Protocol> {
  const name = protocolNames.find((candidate) => protocolIds[candidate] === protocolId);
  if (name) return loadProtocol(name);
  throw new Fault("not-implemented", `the frame has the unknown protocol id ${protocolId}`, offset);
}

/** Refuses bytes left over, and gives a fault its place in the stream. */
function readAll(values: ValueDecoder, frame: ParsedHeaderFrame, read: ReadPayload): Iterable<unknown> {
  const { input, decoder } = values;
  const isCompressed = frame.transformIds.length > 0;
  if (!isCompressed) input.base = frame.payloadOffset;
  try {
    const found = read(values);
    decoder.skipPadding();
    if (input.position < input.filled) throw trailingData(input.filled - input.position, input.offset);
    return found;
  } catch (error) {
    if (!(error instanceof Fault && isCompressed)) throw error;
    const reason = `at byte ${error.offset ?? input.offset} of the decompressed payload, ${error.reason}`;
    throw within(new Fault(error.code, reason, frame.payloadOffset), error.path);
  }
}

/** Undoes transforms. Headers are dropped, so nothing is remembered from one frame to the next. */
class Payloads {
  readonly #settings: Settings;
  readonly #transforms = new Map<number, HeaderTransform>();
  #decoder: HeaderDecoder;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#decoder = new HeaderDecoder(settings);
  }

  get limits(): HeaderDecoder["limits"] {
    return this.#decoder.limits;
  }

  async of(frame: ParsedHeaderFrame): Promise<Uint8Array> {
    for (const id of frame.transformIds) {
      const load = this.#transforms.has(id) ? undefined : transformLoaders[id];
      if (load === undefined) continue;
      this.#transforms.set(id, await load());
      this.#decoder = new HeaderDecoder({ ...this.#settings, transforms: [...this.#transforms.values()] });
    }
    try {
      return this.#decoder.decode({ ...frame, persistentHeaders: new Map() }).payload;
    } catch (error) {
      // As a fault, it can be skipped like any other damage within a frame.
      throw error instanceof ProtocolError ? new Fault(error.code, error.reason, error.offset) : error;
    }
  }
}
