import { withNext } from "../io/chunks.ts";
import type { Supply } from "../io/source.ts";
import { ByteOutput } from "../wire/byte-output.ts";

/** How much of an input its format is guessed from. */
export const SAMPLE_BYTES = 262_144;
/** How long to wait for more from an open pipe, once its first bytes have come. */
const PATIENCE_MS = 1000;

/** The start of an input. */
export interface Sample {
  readonly bytes: Uint8Array;
  /** Whether the input ends where the sample does. */
  readonly isWhole: boolean;
}

/** Thrown where a sample ends and its input does not. */
export const END_OF_SAMPLE: unique symbol = Symbol("end of the sample");

/** Reads a sample, and gives with it a supply of the whole input, sample included. */
export async function takeSample(supply: Supply<Uint8Array>): Promise<{ sample: Sample; whole: Supply<Uint8Array> }> {
  const kept = new ByteOutput();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let late: Promise<"late"> | undefined;
  let pending: Promise<Uint8Array | undefined> | undefined;
  let isWhole = false;
  try {
    while (!isWhole && kept.position <= SAMPLE_BYTES) {
      pending = supply.next();
      const chunk = await (late ? Promise.race([pending, late]) : pending);
      if (chunk === "late") break;
      pending = undefined;
      if (chunk === undefined) isWhole = true;
      else kept.writeBytes(chunk);
      if (kept.position > 0) late ??= new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS, "late")));
    }
  } finally {
    clearTimeout(timer);
  }
  const bytes = kept.take();
  const ahead = [Promise.resolve(bytes), ...(pending ? [pending] : [])];
  return {
    sample: { bytes: bytes.subarray(0, SAMPLE_BYTES), isWhole },
    whole: withNext(supply, () => ahead.shift() ?? supply.next()),
  };
}

export function openSample({ bytes, isWhole }: Sample): Supply<Uint8Array> {
  const ahead = [bytes];
  return {
    next: () => (ahead.length > 0 || isWhole ? Promise.resolve(ahead.shift()) : Promise.reject(END_OF_SAMPLE)),
    cancel: async () => {},
    release: () => {},
  };
}
