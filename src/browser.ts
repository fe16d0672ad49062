/**
 * What a bundler for browsers takes instead of the modules that look for Node's `Buffer` and streams, which would find
 * nothing there. The `browser` field of `package.json` names them.
 * @module
 */

const unavailable = (): undefined => undefined;

export const native = undefined;
export const sliceAscii = unavailable;
export const decodeLongText = unavailable;
export const encodeLongText = unavailable;
export const isNodeReadable = (): boolean => false;
export const fromNodeReadable = unavailable;
export const allocateUncleared = (length: number): Uint8Array => new Uint8Array(length);
