/**
 * Tells the framing and protocol of a message from its first bytes. Only an envelope reveals them; a bare struct
 * can look like anything.
 * @module
 */

import { LENGTH_BYTES } from "../framing/framed.ts";
import { FIXED_BYTES, HEADER_MAGIC, takeHeaderLength, tooShortForHeader } from "../framing/header/frame.ts";
import { ProtocolId } from "../framing/protocol-ids.ts";
import {
  type EnvelopeProtocol,
  envelopeProtocol,
  foreignFormat,
  hasTtHeaderMagic,
  TT_HEADER,
} from "../framing/signatures.ts";
import type { StreamInput } from "../io/stream-input.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { Fault, hexByte, toProtocolError } from "../wire/fault.ts";
import { hasByteAhead, peekByte, startsWith } from "../wire/peek.ts";

export interface MessageFormat {
  readonly framing: "none" | "framed" | "header";
  readonly protocol: EnvelopeProtocol;
}

const protocolsById: Readonly<Record<number, EnvelopeProtocol>> = {
  [ProtocolId.Binary]: "binary",
  [ProtocolId.Json]: "json",
  [ProtocolId.Compact]: "compact",
};

/** The longest name that is believed in an old Binary envelope. Real method names are far shorter. */
const MAX_OLD_NAME_BYTES = 1024;
/** The shortest message in an old Binary envelope: a name of one letter, and an empty struct. */
const MIN_OLD_MESSAGE_BYTES = 11;

/**
 * The format of the next message, or `undefined` if the input ends first. It waits for no byte that it does not need,
 * and moves past nothing but empty frames. What is not Thrift is a `ProtocolError` that names it where it can.
 */
export async function detectFormat(input: StreamInput, maxFrameBytes: number): Promise<MessageFormat | undefined> {
  try {
    return await input.retry(() => formatAhead(input, maxFrameBytes));
  } catch (error) {
    throw toProtocolError(error, { offset: input.offset });
  }
}

/** Like `detectFormat`, for the bytes at hand. Throws `NEED_MORE`, after which it can be tried again, or a `Fault`. */
export function formatAhead(input: ByteInput, maxFrameBytes: number): MessageFormat | undefined {
  for (;;) {
    if (!hasByteAhead(input)) return undefined;
    if (!startsWith(input, [0, 0, 0, 0])) break;
    input.position += LENGTH_BYTES;
  }
  const unframed = envelopeProtocol(input);
  if (unframed) return { framing: "none", protocol: unframed };
  const foreign = foreignFormat(input);
  if (foreign) throw new Fault("invalid-data", `the input is ${foreign}, expected a Thrift message`, input.offset);
  if (peekByte(input, 0) >= 0x40 && !startsWith(input, "BIGF")) throw unrecognised(input, 1);

  const start = input.position;
  const length = takeHeaderLength(input, maxFrameBytes);
  const distance = input.position - start;
  input.position = start;
  if (length >= 2 && startsWith(input, HEADER_MAGIC, distance)) {
    if (length <= FIXED_BYTES) throw tooShortForHeader(length, input.offset);
    return { framing: "header", protocol: headerProtocol(input, distance + FIXED_BYTES) };
  }
  if (distance !== LENGTH_BYTES) throw unrecognised(input, LENGTH_BYTES);
  if (length > FIXED_BYTES && hasTtHeaderMagic(input, distance)) {
    throw new Fault("not-implemented", `the input is ${TT_HEADER}, which is not supported`, input.offset);
  }
  const framed = length >= 2 && envelopeProtocol(input, distance);
  if (framed) return { framing: "framed", protocol: framed };

  // Binary's old envelope has no version: it begins with the length of the method's name, and then the name.
  const next = peekByte(input, distance);
  if (next === 0 && length >= MIN_OLD_MESSAGE_BYTES) return { framing: "framed", protocol: "binary" };
  const isName = length <= MAX_OLD_NAME_BYTES && /[A-Za-z_]/.test(String.fromCharCode(next));
  if (isName) return { framing: "none", protocol: "binary" };
  throw unrecognised(input, distance + 1);
}

function headerProtocol(input: ByteInput, distance: number): EnvelopeProtocol {
  const id = peekByte(input, distance);
  const protocol = protocolsById[id];
  if (protocol) return protocol;
  const reason = `the frame's protocol id is ${id}, expected 0 (binary), 1 (json) or 2 (compact)`;
  throw new Fault("not-implemented", reason, input.offset + distance);
}

/** The fault shows only the `count` bytes that were looked at, so its text does not depend on how many have arrived. */
function unrecognised(input: ByteInput, count: number): Fault {
  const found = Array.from(input.bytes.subarray(input.position, input.position + count), hexByte).join(" ");
  return new Fault("bad-version", `the input, which begins ${found}, is not a Thrift message`, input.offset);
}
