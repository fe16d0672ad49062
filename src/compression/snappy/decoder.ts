import type { ByteInput } from "../../wire/byte-input.ts";
import { hexByte } from "../../wire/fault.ts";
import { reflectedCrc } from "../checksums/crc32.ts";
import { type Decoding, hasAnotherMember, hasMore, invalid, parse, skip, takeBytes, takeNumber } from "../decoder.ts";
import { expandSnappy } from "./block.ts";
import { readStreamIdentifier } from "./header.ts";

const ChunkType = { compressed: 0x00, stored: 0x01, firstSkippable: 0x80, identifier: 0xff } as const;
const MAX_PLAIN_BYTES = 65_536;
/** Six bytes for each plain byte is the most that a valid block can take, and a few more for its length. */
const MAX_COMPRESSED_BYTES = 6 * MAX_PLAIN_BYTES + 5;

const crc32c = reflectedCrc(0x82f63b78);

export function* decode(input: ByteInput): Decoding {
  yield* parse(input, "snappy header", readStreamIdentifier);
  while (yield* hasMore(input)) {
    // No chunk has four zeros for its header, so they can only be padding.
    if ((yield* hasMore(input, 4)) && input.view.getUint32(input.position) === 0) {
      yield* hasAnotherMember(input, "snappy");
    } else if (input.bytes[input.position] === ChunkType.identifier) {
      yield* parse(input, "snappy header", readStreamIdentifier);
    } else yield* decodeChunk(input);
  }
}

function* decodeChunk(input: ByteInput): Decoding {
  const start = input.offset;
  const type = yield* takeNumber(input, 1, "snappy chunk");
  const size = yield* takeNumber(input, 3, "snappy chunk");
  if (type >= ChunkType.firstSkippable) return yield* skip(input, size, "snappy chunk");
  if (type > ChunkType.stored) throw invalid(`the snappy chunk has an unknown type (${hexByte(type)})`, start);
  const most = 4 + (type === ChunkType.stored ? MAX_PLAIN_BYTES : MAX_COMPRESSED_BYTES);
  if (size < 4 || size > most) throw invalid(`the snappy chunk is ${size} bytes, expected 4 to ${most}`, start);

  const declared = yield* takeNumber(input, 4, "snappy chunk");
  const data = yield* takeBytes(input, size - 4, "snappy chunk");
  const plain = type === ChunkType.stored ? data : expandSnappy(data, MAX_PLAIN_BYTES, start);
  const crc = crc32c(plain);
  const masked = (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
  if (masked !== declared) throw invalid("the snappy chunk does not match its checksum", start);
  yield plain;
}
