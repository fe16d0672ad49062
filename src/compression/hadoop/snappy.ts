import type { Decoder } from "../decoder.ts";
import { expandSnappy } from "../snappy/block.ts";
import { decodeBlocks } from "./blocks.ts";

export const decode: Decoder = (input) => decodeBlocks(input, expandSnappy);
