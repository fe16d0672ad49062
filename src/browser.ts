/**
 * What a bundler for browsers takes instead of the modules that look for Node's `Buffer`, streams and zlib, and would find
 * nothing there. The `imports` of `package.json` name them.
 * @module
 */

export { attempt } from "./wire/attempt.ts";

const unavailable = (): undefined => undefined;

export const host = {};
export const native = undefined;
export const sliceAscii = unavailable;
export const decodeLongText = unavailable;
export const encodeLongText = unavailable;
export const nativeZlib = unavailable;
export const createNativeInflater = unavailable;
export const isNodeReadable = (): boolean => false;
export const fromNodeReadable = unavailable;
export const allocateUncleared = (length: number): Uint8Array => new Uint8Array(length);
