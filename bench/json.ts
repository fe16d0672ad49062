/**
 * In the JSON protocols, a value of ten times the size costs about ten times as much, however small the chunks are.
 * @module
 */

import type { Protocol, Type } from "../src/index.ts";
import { narrow } from "./support/filters.ts";
import { type Library, loadLibrary } from "./support/library.ts";
import { bestOf } from "./support/processes.ts";
import { BenchError, startTable, times, verdict } from "./support/report.ts";

const growthTarget = 20;
const chunkBytes = 256;
const sizes = [1e6, 10e6];
const protocols = ["json", "simpleJson"] as const;

interface Sample {
  readonly type: Type;
  readonly value: { readonly length: number };
}

/** Each gives a value of about `size` bytes of JSON. */
const samples = {
  string: ({ t }: Library, size: number): Sample => ({
    type: t.string,
    value: 'A line with "quotes", and with é.\n'.repeat(size / 38),
  }),
  binary: ({ t }: Library, size: number): Sample => ({
    type: t.binary,
    value: Uint8Array.from({ length: 0.75 * size }, (_, index) => index),
  }),
  list: ({ t }: Library, size: number): Sample => ({
    type: t.list(t.i32),
    value: Array.from({ length: size / 8 }, (_, index) => 1e6 + index),
  }),
};

function* chunksOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += chunkBytes) yield bytes.subarray(start, start + chunkBytes);
}

function timer(library: Library, protocol: Protocol, { type, value }: Sample): () => Promise<number> {
  const bytes = library.encode(type, value, { protocol });
  return async () => {
    const start = performance.now();
    const { length } = (await protocol.reader(chunksOf(bytes)).read(type)) as Sample["value"];
    if (length !== value.length) throw new BenchError(`Read a length of ${length}, expected ${value.length}`);
    return performance.now() - start;
  };
}

export async function run(args: string[]): Promise<boolean> {
  const library = await loadLibrary();
  const chosen = narrow(args, { protocols, shapes: Object.keys(samples) as (keyof typeof samples)[] });
  const printRow = startTable([
    `one value, ${chunkBytes}-byte chunks`,
    "1 MB, ms",
    "10 MB, ms",
    "growth",
    "target",
    "",
  ]);
  let allMet = true;
  for (const protocol of chosen.protocols) {
    for (const shape of chosen.shapes) {
      const timers = sizes.map((size) => timer(library, library[protocol], samples[shape](library, size)));
      const [small, large] = (await bestOf(5, timers)) as [number, number];
      const met = large / small <= growthTarget;
      const figures = [small.toFixed(1), large.toFixed(1), times(large / small)];
      printRow([`${shape} ${protocol}`, ...figures, `≤ ${growthTarget}×`, verdict(met)]);
      allMet &&= met;
    }
  }
  return allMet;
}
