/**
 * Records of the types in `events.thrift`, from fixed seeds. A larger count continues the same sequence.
 * @module
 */

import { Random } from "./random.ts";

export interface Tag {
  key: string;
  text?: string;
  number?: number;
  flag?: boolean;
  count?: bigint;
}

export interface Log {
  timestamp: bigint;
  level: number;
  message: string;
}

export interface Span {
  traceId: bigint;
  spanId: bigint;
  parentId?: bigint;
  operation: string;
  flags: number;
  start: bigint;
  duration: number;
  tags: Tag[];
  logs?: Log[];
}

export interface Series {
  name: string;
  labels: Map<string, string>;
  offsets: number[];
  values: number[];
}

export interface Page {
  url: string;
  title: string;
  text: string;
  digest: Uint8Array;
  links: string[];
}

const words = new Random(1).words(5000);
const commonWords = words.slice(0, 50);

const phrase = (random: Random, least: number, most: number, separator = " "): string =>
  random.list(least, most, () => random.pick(words)).join(separator);

export function* spans(count = 40_000): Generator<Span> {
  const random = new Random(2);
  const operations = random.list(200, 200, () => phrase(random, 2, 2, "."));
  const keys = random.list(12, 12, () => phrase(random, 1, 2, "."));

  function tag(): Tag {
    const key = random.pick(keys);
    const tenth = random.between(1, 10);
    if (tenth <= 3) return { key, text: random.pick(commonWords) };
    if (tenth <= 6) return { key, text: `/${phrase(random, 1, 5, "/")}` };
    if (tenth === 7) return { key, number: random.fraction() * 1000 };
    if (tenth === 8) return { key, flag: random.chance(0.5) };
    return { key, count: BigInt(random.between(0, 99_999)) };
  }

  let microseconds = 1_700_000_000_000_000;
  for (let index = 0; index < count; index++) {
    microseconds += random.between(0, 2000);
    const duration = random.between(1, 1_000_000);
    const log = (): Log => ({
      timestamp: BigInt(microseconds + random.between(0, duration)),
      level: random.between(0, 3),
      message: phrase(random, 3, 10),
    });
    yield {
      traceId: random.int64(),
      spanId: random.int64(),
      ...(random.chance(0.8) && { parentId: random.int64() }),
      operation: random.pick(operations),
      flags: random.between(0, 3),
      start: BigInt(microseconds),
      duration,
      tags: random.list(2, 8, tag),
      ...(random.chance(0.4) && { logs: random.list(1, 3, log) }),
    };
  }
}

export function* series(count = 8000): Generator<Series> {
  const random = new Random(3);
  for (let index = 0; index < count; index++) {
    const offsets = random.list(50, 150, () => random.between(0, 99_999));
    yield {
      name: phrase(random, 2, 2, "."),
      // Sorted, as C++ writes a map, so that every library gives the same bytes.
      labels: new Map(["host", "region", "service"].map((key) => [key, random.pick(words)])),
      offsets,
      values: offsets.map(() => random.fraction() * 1000),
    };
  }
}

export function* pages(count = 5000): Generator<Page> {
  const random = new Random(4);
  const foreignWords = ["àçéèêîñöüß", "абвгдежзиклмн", "日本語文字情報検索"].flatMap((letters) =>
    random.words(100, letters),
  );
  const url = (): string => `https://${random.pick(words)}.example/${phrase(random, 1, 4, "/")}`;
  for (let index = 0; index < count; index++) {
    const foreignShare = random.chance(0.3) ? 0.04 : 0;
    yield {
      url: url(),
      title: phrase(random, 3, 10),
      text: random.list(200, 1200, () => random.pick(random.chance(foreignShare) ? foreignWords : words)).join(" "),
      digest: random.bytes(32),
      links: random.list(3, 15, url),
    };
  }
}

export const workloads = { Span: spans, Series: series, Page: pages };

export type Workload = keyof typeof workloads;
