import type { FramingFormat } from "./format.ts";
import { framed } from "./framed.ts";
import { headerFraming } from "./header/framing.ts";
import { unframed } from "./unframed.ts";

const table = { none: unframed, framed, header: headerFraming };

export type FramingName = keyof typeof table;

/** Every framing, by the name that the command gives it. */
export const framings: Readonly<Record<FramingName, FramingFormat>> = table;

export const framingNames = Object.keys(framings) as FramingName[];
