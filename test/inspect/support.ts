import { inspect, sketch } from "../../src/inspect/inspect.ts";
import { TextPrinter } from "../../src/inspect/text-printer.ts";
import { openSource } from "../../src/io/source.ts";
import { concat } from "../support/bytes.ts";

const usual = { records: 10, items: 10, bytes: 64, depth: 256 };

export async function eventsOf(source, { extent, ...options } = {}) {
  const events = [];
  await inspect(openSource(source), { ...usual, ...extent }, options, (event) => events.push(event));
  return events;
}

export const formatOf = async (source, given) => (await eventsOf(source, { given, extent: { records: 0 } }))[0];

/** All that is printed below the format and the heading. */
export async function treeOf(source, options) {
  const lines = [];
  const printer = new TextPrinter((line) => lines.push(line), 0);
  for (const event of (await eventsOf(source, options)).slice(1)) printer.add(event);
  return lines.slice(1);
}

export const sketchOf = (source, options = {}, path = undefined) => sketch(openSource(source), path, options, () => {});

export function frame(bytes) {
  const length = Buffer.alloc(4);
  length.writeInt32BE(bytes.length);
  return concat([length, bytes]);
}

export const repeat = (bytes, count) => new Uint8Array(Buffer.alloc(bytes.length * count, bytes));
