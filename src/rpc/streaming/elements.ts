/**
 * Reads one list, set, map or binary in batches. Each batch is what has arrived, so it waits only between batches.
 * @module
 */

import { acceptsElements, containerName, isOtherInteger, readInteger } from "../../codec/conversions.ts";
import { ReadInterpreter } from "../../codec/interpret-read.ts";
import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import type { Plan } from "../../schema/plan.ts";
import { copyBytes } from "../../wire/byte-input.ts";
import { Fault, within } from "../../wire/fault.ts";
import type { WireType } from "../../wire/wire-type.ts";
import type { Elements, Relay } from "./relay.ts";

export type Batches = AsyncGenerator<unknown[], void>;

/** The reader's wish, which can change between batches. */
export interface Demand {
  /** Whether the elements that are left are to be passed over. */
  readonly isSkipping: boolean;
  /** Set when the batches are written straight to another message. It takes the elements that need not be decoded. */
  relay: Relay | undefined;
}

/** These bound the memory of a batch of elements so small that a chunk holds thousands. */
const MAX_BATCH_LENGTH = 4096;
const MAX_BATCH_ITEMS = 65_536;

/** Reads up to the first element. @param depth How many values enclose the container. */
export async function openElements(
  valueDecoder: StreamDecoder,
  plan: Plan,
  depth: number,
  demand: Demand,
): Promise<{ readonly length: number; readonly batches: Batches }> {
  const { input, decoder, settings } = valueDecoder;
  if (plan.kind === "binary") return openBinary(valueDecoder, plan, depth, demand);
  new ReadInterpreter(decoder, settings).enter(depth);
  const isMap = plan.kind === "map";
  const { length, types } = await input.retry(() => {
    if (isMap) {
      const { length, keyType, valueType } = decoder.readMapBegin();
      return { length, types: [keyType, valueType] as WireType[] };
    }
    const { length, type } = decoder.readListBegin();
    return { length, types: [type] };
  });
  const parts = isMap ? [plan.key, plan.element] : [plan.element];
  if (length > 0 && !parts.every((part, index) => acceptsElements(decoder, types[index] as WireType, part))) {
    throw new Fault("invalid-data", `found ${containerName(plan, types)}, expected ${plan.type.name}`, input.offset);
  }
  return { length, batches: readElements(valueDecoder, parts, types, length, depth + 1, demand) };
}

/** Reads a whole value that the data announces as `type`, which for an integer may have another width than `plan`. */
export function readAnnounced(
  valueDecoder: StreamDecoder,
  type: WireType,
  plan: Plan,
  depth: number,
): Promise<unknown> {
  return isOtherInteger(type, plan)
    ? valueDecoder.input.retry(() => readInteger(valueDecoder.decoder, type, plan))
    : valueDecoder.read(plan, depth);
}

/**
 * @param parts The plan of an element, or those of a key and a value.
 * @param types Their types as the data announces them.
 */
async function* readElements(
  valueDecoder: StreamDecoder,
  parts: readonly Plan[],
  types: readonly WireType[],
  length: number,
  depth: number,
  demand: Demand,
): Batches {
  const { input, decoder } = valueDecoder;
  const [first, second] = parts as [Plan, Plan?];
  const [firstType, secondType] = types as [WireType, WireType];
  const converts = length > 0 && parts.some((part, at) => isOtherInteger(types[at] as WireType, part));
  const elements = { codec: valueDecoder, parts, depth };
  let index = 0;
  try {
    while (index < length && !demand.isSkipping) {
      const head = await readAnnounced(valueDecoder, firstType, first, depth);
      let batch = [second ? [head, await readAnnounced(valueDecoder, secondType, second, depth)] : head];
      if (!converts && demand.relay?.accepts(elements)) {
        // The first has to be written before those that follow it are copied.
        yield batch;
        batch = [];
        index++;
        if (!demand.isSkipping) index += demand.relay.copyRun(elements, length - index);
      }
      if (!converts) addAtHand(elements, batch, Math.min(length - index, MAX_BATCH_LENGTH));
      index += batch.length;
      yield batch;
    }
    for (; index < length; index++) {
      for (const type of types) {
        const scan = valueDecoder.createScan(type, depth);
        if (!scan.run()) await valueDecoder.pass(scan);
      }
    }
  } catch (error) {
    throw within(error, `[${index}]`);
  }
  await input.retry(() => (second ? decoder.readMapEnd() : decoder.readListEnd()));
}

/** Adds the elements that are whole at hand. It stops quietly at a fault, which the next batch then reports. */
function addAtHand(
  { codec: valueDecoder, parts, depth }: Elements<StreamDecoder>,
  batch: unknown[],
  maxLength: number,
): void {
  const [first, second] = parts as [Plan, Plan?];
  const { input, decoder } = valueDecoder;
  const itemsEnd = valueDecoder.itemsBuilt + MAX_BATCH_ITEMS;
  const hasRoom = (length: number): boolean => length < maxLength && valueDecoder.itemsBuilt < itemsEnd;
  if (!second && hasRoom(batch.length)) valueDecoder.readRun(first, depth, (value) => hasRoom(batch.push(value)));
  while (hasRoom(batch.length)) {
    const { position } = input;
    const state = decoder.save();
    try {
      const head = valueDecoder.readAtHand(first, depth);
      const tail = second && head !== undefined ? valueDecoder.readAtHand(second, depth) : head;
      if (tail !== undefined) {
        batch.push(second ? [head, tail] : head);
        continue;
      }
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
    }
    input.position = position;
    decoder.restore(state);
    return;
  }
}

async function openBinary(
  valueDecoder: StreamDecoder,
  plan: Plan,
  depth: number,
  demand: Demand,
): ReturnType<typeof openElements> {
  const { input, decoder } = valueDecoder;
  // JSON declares no length, so only reading all of the binary can tell it.
  const whole = decoder.isText ? ((await valueDecoder.read(plan, depth)) as Uint8Array) : undefined;
  const length = whole?.length ?? ((await input.retry(() => decoder.readPiecesBegin("binary"))) as number);
  async function* batches(): Batches {
    if (whole?.length) yield [whole];
    if (whole) return;
    for (let piece: Uint8Array | undefined; (piece = await input.retry(() => decoder.readPiece())); ) {
      if (!demand.isSkipping) yield [copyBytes(piece, 0, piece.length)];
    }
  }
  return { length, batches: batches() };
}
