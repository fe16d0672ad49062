import { inspect } from "node:util";
import { ThriftError } from "../../src/wire/errors.ts";
import { Fault } from "../../src/wire/fault.ts";

const show = (value) => inspect(value, { depth: 8, breakLength: 200, maxArrayLength: 40 }).slice(0, 1500);

/** What can be compared of one of our errors. Any other error is a finding. */
function refusal(error) {
  if (error instanceof ThriftError) return `${error.code}: ${error.message}`;
  if (error instanceof Fault) return `${error.code}: ${error.reason} at ${error.offset}`;
  throw error;
}

/** For internal functions, which may throw a bare `Fault`. */
export function internalOutcome(work) {
  try {
    return { value: work(), error: undefined };
  } catch (error) {
    return { value: undefined, error: refusal(error) };
  }
}

function publicRefusal(error) {
  if (error instanceof Fault) throw new Error(`A bare Fault reached the caller: ${error.reason}`);
  return refusal(error);
}

export function outcome(work) {
  try {
    return { value: work(), error: undefined };
  } catch (error) {
    return { value: undefined, error: publicRefusal(error) };
  }
}

/** `value` is all that `work` put in its array before it ended or failed. */
export async function streamOutcome(work) {
  const value = [];
  try {
    await work(value);
    return { value, error: undefined };
  } catch (error) {
    return { value, error: publicRefusal(error) };
  }
}

export function assertSame(claim, first, second) {
  if (!isSame(first, second)) throw new Error(`Expected that ${claim}\n${show(first)}\n${show(second)}`);
}

export function assert(claim, holds, ...evidence) {
  if (!holds) throw new Error([`Expected that ${claim}`, ...evidence.map(show)].join("\n"));
}

/** Deep equality in which order and prototypes count. It is several times quicker than Node's. */
function isSame(first, second) {
  if (typeof first !== "object" || typeof second !== "object" || !first || !second) return Object.is(first, second);
  if (first instanceof Uint8Array) return second instanceof Uint8Array && Buffer.compare(first, second) === 0;
  if (Object.getPrototypeOf(first) !== Object.getPrototypeOf(second)) return false;
  if (Array.isArray(first)) {
    return first.length === second.length && first.every((element, index) => isSame(element, second[index]));
  }
  if (first instanceof Map || first instanceof Set) return isSame([...first], [...second]);
  const keys = Reflect.ownKeys(first);
  return isSame(keys, Reflect.ownKeys(second)) && keys.every((key) => isSame(first[key], second[key]));
}
