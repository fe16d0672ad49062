import type { ByteInput } from "../../wire/byte-input.ts";
import { type Decoding, hasMore, invalid, type Parser, take, takeNumber, takeSome, truncated } from "../decoder.ts";
import type { LzmaDecoder } from "./lzma.ts";

/** The first byte of a chunk. From `compressed` on, its low five bits are the top of the plain size. */
const Control = {
  end: 0x00,
  storedAfterReset: 0x01,
  stored: 0x02,
  compressed: 0x80,
  newState: 0xa0,
  newProperties: 0xc0,
  newDictionary: 0xe0,
} as const;

/** LZMA2: chunks that are stored or compressed by LZMA, each of which says how much of the state it resets. */
export function* decodeLzma2(input: ByteInput, lzma: LzmaDecoder, dictionaryBytes: number): Decoding {
  let needsProperties = true;
  for (let isFirst = true; ; isFirst = false) {
    const start = input.offset;
    const control = yield* takeNumber(input, 1, "xz data");
    if (control === Control.end) return;
    const damaged = (): unknown => invalid("the xz data is damaged", start);
    if (control === Control.storedAfterReset || control >= Control.newDictionary) {
      lzma.resetDictionary(dictionaryBytes);
      needsProperties = true;
    } else if (isFirst) throw damaged();

    if (control <= Control.stored) {
      for (let left = yield* readSize(input); left > 0; ) {
        const piece = yield* takeSome(input, left, "xz data");
        left -= piece.length;
        yield lzma.store(piece);
      }
      continue;
    }
    if (control < (needsProperties ? Control.newProperties : Control.compressed)) throw damaged();
    const plainBytes = ((control & 0x1f) << 16) + (yield* readSize(input));
    const storedBytes = yield* readSize(input);
    if (control >= Control.newProperties && !lzma.setProperties(yield* takeNumber(input, 1, "xz data")))
      throw damaged();
    needsProperties = false;
    if (control >= Control.newState) lzma.resetState();

    // Of a chunk that is cut off, what is there is still decoded.
    const isWhole = yield* hasMore(input, storedBytes);
    const chunkStart = input.take(Math.min(storedBytes, input.filled - input.position));
    const isIntact = yield* lzma.expand(input.bytes.subarray(chunkStart, input.position), plainBytes);
    if (!isWhole) throw truncated(input, "xz data");
    if (!isIntact) throw damaged();
  }
}

function* readSize(input: ByteInput): Parser<number> {
  const index = yield* take(input, 2, "xz data");
  return input.view.getUint16(index) + 1;
}
