/**
 * Finds the metadata of a Parquet file, which is one Compact struct near its end.
 * @module
 */

import { compact } from "../protocol/compact/index.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { ProtocolError, type ProtocolErrorCode } from "../wire/errors.ts";
import { Fault, overLimit } from "../wire/fault.ts";
import { startsWith } from "../wire/peek.ts";
import { Scanner } from "../wire/scanner.ts";
import { type CodecOptions, resolveSettings, type Settings } from "../wire/settings.ts";
import { WireType } from "../wire/wire-type.ts";
import type { RandomAccess } from "./archive.ts";

/** What the option `framing` calls it. */
export const PARQUET_FOOTER = "parquet-footer";

export interface Footer {
  readonly bytes: Uint8Array;
  /** Where it begins in the file. */
  readonly offset: number;
  /** The option `maxItems`, whose default grows with the footer. */
  readonly maxItems: number;
}

const MAGIC_BYTES = 4;
/** The footer's length, and the magic number again. */
const TAIL_BYTES = 8;
/** An encrypted file whose footer is plain has this after the struct. */
const SIGNATURE_BYTES = 28;
/** A footer is many wide structs with few fields set, which count for up to this much for each byte. */
const ITEMS_PER_BYTE = 4;
/** What a heap of 2 GB holds. */
const MAX_DEFAULT_ITEMS = 64_000_000;

export async function readFooter(file: RandomAccess, options: CodecOptions): Promise<Footer> {
  const settings = resolveSettings(options);
  const tailOffset = file.size - TAIL_BYTES;
  if (tailOffset < MAGIC_BYTES) throw fault("truncated", "the file is too short to be Parquet", file.size);
  const tail = new ByteInput(await file.read(tailOffset, TAIL_BYTES));
  if (startsWith(tail, "PARE", 4)) throw fault("not-implemented", "the Parquet footer is encrypted", tailOffset + 4);
  if (!startsWith(tail, "PAR1", 4)) {
    throw fault("invalid-data", "the file does not end with PAR1, so it is cut off or is not Parquet", tailOffset + 4);
  }
  const length = tail.view.getUint32(0, true);
  const offset = tailOffset - length;
  if (length === 0 || offset < MAGIC_BYTES) {
    throw fault("invalid-data", `a Parquet footer of ${length} bytes does not fit the file`, tailOffset);
  }
  if (length > settings.maxRecordBytes) {
    const { code, reason } = overLimit(
      `a Parquet footer of ${length} bytes`,
      "maxRecordBytes",
      settings.maxRecordBytes,
    );
    throw fault(code, reason, tailOffset);
  }
  const input = new ByteInput(await file.read(offset, length));
  // A footer that cannot be skipped is passed on whole, so that its reader says what is wrong and where.
  const left = skipStruct(input, settings) ? length - input.position : 0;
  if (left !== 0 && left !== SIGNATURE_BYTES) {
    throw fault("trailing-data", `${left} bytes are left after the Parquet footer`, offset + input.position);
  }
  const maxItems =
    options.maxItems ?? Math.min(Math.max(settings.maxItems, ITEMS_PER_BYTE * length), MAX_DEFAULT_ITEMS);
  return { bytes: input.bytes.subarray(0, length - left), offset, maxItems };
}

/** Moves past a struct, and says whether it was whole and sound. */
function skipStruct(input: ByteInput, settings: Settings): boolean {
  try {
    return new Scanner(compact.format.createDecoder(input, settings), WireType.Struct, 0, settings.maxDepth).run();
  } catch (error) {
    if (error instanceof Fault) return false;
    throw error;
  }
}

function fault(code: ProtocolErrorCode, reason: string, offset: number): ProtocolError {
  return new ProtocolError(code, reason, { offset });
}
