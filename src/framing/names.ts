import type { FramingFormat } from "./format.ts";
import { framed } from "./framed.ts";
import { headerFraming } from "./header/framing.ts";
import { le32Frames, varintFrames } from "./length-prefixed.ts";
import { base64Lines } from "./lines/base64.ts";
import { hexLines } from "./lines/hex.ts";
import { sequenceFile } from "./sequence-file/framing.ts";
import { unframed } from "./unframed.ts";

/** Where two read an input equally well, the earlier is taken. Every hex digit is also a base64 digit. */
const table = {
  none: unframed,
  framed,
  header: headerFraming,
  "sequence-file": sequenceFile,
  hex: hexLines,
  base64: base64Lines,
  varint: varintFrames,
  le32: le32Frames,
};

export type FramingName = keyof typeof table;

/** Every framing, by the name that the command gives it. */
export const framings: Readonly<Record<FramingName, FramingFormat>> = table;

export const framingNames = Object.keys(framings) as FramingName[];
