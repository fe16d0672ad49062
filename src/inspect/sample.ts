import type { LookAhead } from "../io/look-ahead.ts";
import type { Supply } from "../io/source.ts";

/** How many bytes of an input its format is guessed from. */
export const SAMPLE_BYTES = 262_144;

/** The start of an input. */
export interface Sample {
  readonly bytes: Uint8Array;
  /** Whether the input ends where the sample does. */
  readonly isWhole: boolean;
}

/** Thrown where a sample ends and its input does not. */
export const END_OF_SAMPLE: unique symbol = Symbol("end of the sample");

export async function takeSample(ahead: LookAhead, length = SAMPLE_BYTES): Promise<Sample> {
  const bytes = await ahead.sample(length + 1);
  return { bytes: new Uint8Array(bytes.subarray(0, length)), isWhole: ahead.isWhole && bytes.length <= length };
}

export function openSample({ bytes, isWhole }: Sample): Supply<Uint8Array> {
  const ahead = [bytes];
  return {
    next: () => (ahead.length > 0 || isWhole ? Promise.resolve(ahead.shift()) : Promise.reject(END_OF_SAMPLE)),
    cancel: async () => {},
    release: () => {},
  };
}
