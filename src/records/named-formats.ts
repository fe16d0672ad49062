/**
 * Reading for a caller that learns its formats at run time, by their names, as the command does.
 * @module
 */

import { decompress } from "../compression/decompress.ts";
import { type CompressionName, compressions } from "../compression/names.ts";
import { type FramingName, framings } from "../framing/names.ts";
import { protocolIds } from "../framing/protocol-ids.ts";
import type { RecordCompression } from "../framing/record-compression.ts";
import type { Supply } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { bodyPlanner } from "../message/body-type.ts";
import { type ProtocolName, protocols } from "../protocol/names.ts";
import { planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import type { Type } from "../schema/types.ts";
import { type CodecOptions, resolveSettings } from "../wire/settings.ts";
import { type CursorOptions, RecordCursor } from "./cursor.ts";
import { framingToRead } from "./options.ts";

/** What an input holds: records of a type, or messages, whose bodies are skipped if their service is not known. */
export type Contents =
  | { readonly type: Type; readonly service?: undefined }
  | { readonly type?: undefined; readonly service: AnyService | undefined };

export interface FormatNames {
  /** Optional for THeader, whose frames name their own protocol. */
  readonly protocol?: ProtocolName | undefined;
  readonly framing?: FramingName | undefined;
  readonly recordCompression?: RecordCompression | undefined;
  readonly compression?: CompressionName | undefined;
}

const formatsById = /* @__PURE__ */ new Map(
  Object.values(protocols).map(({ name, format }) => [protocolIds[name] as number, format]),
);

/** The plain bytes of an input. */
export function expanded(
  { type }: Contents,
  bytes: Supply<Uint8Array>,
  { compression }: FormatNames,
): Supply<Uint8Array> {
  // A connection on the zlib transport just stops, where a file of records must have its checksum.
  const allowUnfinished = !type && compression === "zlib";
  return decompress(bytes, compression && compressions[compression], { allowUnfinished });
}

export interface PlainBytes extends Supply<Uint8Array> {
  /** Set if all the bytes are in memory, where they can be read without a copy or a wait. */
  readonly all?: Uint8Array | undefined;
}

/** @param all The same bytes, if they are all in memory. */
export function plainInput(bytes: Supply<Uint8Array>, all: Uint8Array | undefined): StreamInput {
  const input = new StreamInput(bytes);
  if (all) input.replaceWith(all).frameEnd = Infinity;
  return input;
}

/** `options.compression` is not looked at. */
export function openCursor(
  contents: Contents,
  bytes: PlainBytes,
  options: FormatNames & CodecOptions,
  { origin, input, onDamage }: Pick<CursorOptions, "origin" | "input" | "onDamage"> = {},
  onSkip?: CodecOptions["onSkip"],
): RecordCursor {
  const { protocol, framing = "none", recordCompression } = options;
  const settings = Object.assign(resolveSettings(options), { onSkip });
  return new RecordCursor(plainInput(bytes, bytes.all), {
    subject: contents.type ? planOf(contents.type, settings) : bodyPlanner(contents.service, settings),
    framing: framingToRead({ framing: framings[framing], recordCompression }),
    format: protocols[protocol ?? "binary"].format,
    formatsById: protocol ? undefined : formatsById,
    settings,
    origin,
    input,
    onDamage,
  });
}
