/**
 * Opens a file, pipe or URL, and gives the streams of records in it.
 * @module
 */

import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { uncompressed } from "../../compression/format.ts";
import { Spare } from "../../compression/spare.ts";
import type { RandomAccess } from "../../files/archive.ts";
import { download } from "../../files/download.ts";
import { readFooter } from "../../files/parquet-footer.ts";
import { type Part, type UnpackOptions, unpack, unpackAtOnce } from "../../files/unpack.ts";
import { LookAhead } from "../../io/look-ahead.ts";
import { openSource, type Supply, supervise, withNext } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import type { CodecOptions } from "../../wire/settings.ts";
import {
  FileSupply,
  isTurnOver,
  nextTurn,
  type RegularFile,
  readInto,
  readSmallFile,
  refuseTruncation,
} from "./regular-file.ts";

/** Something to read. It is plain data, so it can be sent to a worker thread. */
export interface Input {
  /** What errors and entries call it. */
  readonly name: string;
  /** `undefined` for a URL, and for standard input. */
  readonly path: string | undefined;
  readonly url?: string;
  /** In bytes; `undefined` for anything but a regular file. */
  readonly size: number | undefined;
  /** The number of the file that had that size. */
  readonly inode?: number;
}

/** Bytes of a file, to its end unless that is given. */
export interface Stretch {
  readonly start: number;
  readonly end?: number | undefined;
  /** The file's header, if the framing needs it before these bytes. */
  readonly header?: Uint8Array | undefined;
}

export interface OpenOptions {
  readonly range?: Stretch | undefined;
  /** Waits at the end of the file for more. */
  readonly follow?: boolean | undefined;
  /** Whether reads of a large regular file block the thread. */
  readonly blocks?: boolean;
  /** What is read is added to its `bytes`. */
  readonly progress?: { bytes: number } | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface OpenedInput {
  /** A chunk is good until the next is asked for. Cancelling it closes the input. */
  readonly bytes: Supply<Uint8Array>;
  /** Set for a regular file. All that is read of it is of one file, even if another takes its name. */
  readonly file?: RandomAccess | undefined;
}

/** The caller must cancel the `bytes`. */
export function openInput(input: Input, options: OpenOptions = {}): OpenedInput {
  const { progress, signal, follow } = options;
  const isRegular = !follow && hasTrueSize(input);
  const { bytes, file }: OpenedInput = isRegular ? openRegular(input, options) : { bytes: openOther(input, options) };
  const watched = signal ? supervise(bytes, signal) : bytes;
  const counted = async (): Promise<Uint8Array | undefined> => {
    const chunk = await watched.next();
    if (progress) progress.bytes += chunk?.length ?? 0;
    return chunk;
  };
  // `supervise` does not pass a cancel on once the bytes have ended, and the file must be closed then too.
  const cancel = (reason: unknown): Promise<void> => watched.cancel(reason).then(() => bytes.cancel(reason));
  return { bytes: { ...withNext(watched, counted), cancel }, file };
}

/**
 * Files in /proc always claim to be empty. One that has grown since it was found empty is an ordinary file, and may be
 * where the output is going.
 */
function hasTrueSize({ path, size }: Input): boolean {
  return path !== undefined && size !== undefined && (size > 0 || statSync(path).size > 0);
}

function openRegular(input: Input, { range, blocks = false }: OpenOptions): OpenedInput {
  const path = input.path as string;
  const file: RegularFile = { path, fd: openSync(path, "r"), blocks };
  const stats = fstatSync(file.fd);
  // Reading stops at the size that the file had at first, in case the output is being appended to it.
  const size = stats.ino === input.inode ? (input.size as number) : stats.size;
  const supply = new FileSupply(file, range?.start ?? 0, range?.end ?? size);
  /** The read that is under way. The descriptor must outlive it, or another file could get its number. */
  let reading: Promise<unknown> | undefined;
  let closed: Promise<void> | undefined;
  const track = <T>(read: () => Promise<T>): Promise<T> =>
    closed ? Promise.reject(new TransportError("not-open", "Cannot read: the file is closed")) : (reading = read());
  async function read(offset: number, length: number): Promise<Uint8Array> {
    const buffer = new Uint8Array(Math.max(0, Math.min(length, size - offset)));
    for (let filled = 0, count = 1; filled < buffer.length; filled += count) {
      count = await readInto(buffer.subarray(filled), file, offset + filled);
      if (count === 0) refuseTruncation(path, offset + filled, size);
    }
    return buffer;
  }
  const close = (): void => closeSync(file.fd);
  return {
    bytes: {
      next: () => track(() => supply.next()),
      cancel: () => (closed ??= Promise.resolve(reading).then(close, close)),
      release() {},
    },
    file: range ? undefined : { size, read: (offset, length) => track(() => read(offset, length)) },
  };
}

function openOther({ path, url }: Input, { range, follow }: OpenOptions): Supply<Uint8Array> {
  if (url !== undefined) return download(new URL(url));
  if (path === undefined) return openSource(process.stdin);
  // Loaded only now, since it brings Node's sockets with it.
  const opened = import("./open-file.ts").then(({ openFile }) => openSource(openFile(path, { ...range, follow })));
  return {
    next: async () => (await opened).next(),
    cancel: async (reason) => (await opened).cancel(reason),
    release: () => void opened.then((supply) => supply.release()),
  };
}

export interface PartOptions extends OpenOptions, Omit<UnpackOptions, "file"> {
  /** Set to read only the footer of a Parquet file, within these limits. */
  readonly footer?: CodecOptions | undefined;
}

export interface InputPart extends Part {
  /** The offset in the file at which its plain bytes begin, if they are a stretch of it. */
  readonly offset?: number | undefined;
  /** Takes the place of the option `maxItems`. */
  readonly maxItems?: number;
}

const smallFileBuffer = /* @__PURE__ */ new Spare(() => new Uint8Array(CHUNK_BYTES));

/** Opens an input for as long as its parts are asked for. Errors between them name the input. */
export async function* partsOf(input: Input, options: PartOptions): AsyncGenerator<InputPart, void> {
  const { range, footer, compression, allowUnfinished } = options;
  if (isTurnOver()) await nextTurn();
  options.signal?.throwIfAborted();
  const buffer = smallFileBuffer.take();
  let opened: OpenedInput | undefined;
  try {
    const whole = footer ? undefined : readIfSmall(input, options, buffer);
    const only = whole && (await unpackAtOnce(whole, compression));
    if (only) return yield only;
    const { bytes, file } = (opened = whole ? inMemory(whole) : openInput(input, options));
    if (footer) yield await footerOf(input, file, footer);
    // A record in the middle of a file may well begin as a compression or an archive does.
    else if (range) yield partOfRange(bytes, range);
    else yield* unpack(new LookAhead(bytes), { compression, allowUnfinished, file });
  } catch (error) {
    throw error instanceof ProtocolError ? error.at({ file: input.name }) : error;
  } finally {
    if (opened) await opened.bytes.cancel();
    smallFileBuffer.keep(buffer);
  }
}

/** This blocks even without `blocks`, as opening a file does. Handing so short a read to another thread costs far more. */
function readIfSmall(
  { path, size }: Input,
  { range, follow, progress }: OpenOptions,
  buffer: Uint8Array,
): Uint8Array | undefined {
  if (range || follow || path === undefined || !size || size >= buffer.length) return undefined;
  const whole = readSmallFile(path, size, buffer);
  if (whole && progress) progress.bytes += size;
  return whole;
}

function inMemory(whole: Uint8Array): OpenedInput {
  const read = async (offset: number, length: number): Promise<Uint8Array> => whole.slice(offset, offset + length);
  return { bytes: LookAhead.holding(whole).whole(), file: { size: whole.length, read } };
}

async function footerOf(input: Input, file: RandomAccess | undefined, limits: CodecOptions): Promise<InputPart> {
  if (!file && input.size !== 0) {
    const reason = "it lies at the end of a file, so it needs a file on disk";
    throw new TransportError("not-supported", `Cannot read the Parquet footer of ${input.name}: ${reason}`);
  }
  const { bytes, ...rest } = await readFooter(file ?? { size: 0, read: async () => new Uint8Array(0) }, limits);
  return { ...plainPart(new LookAhead(openSource(bytes))), ...rest };
}

/** The header counts as lying just before the range, so that the offsets of the range's own bytes are right. */
export function partOfRange(bytes: Supply<Uint8Array>, { start, header }: Stretch): InputPart {
  const first = header?.length ? [header] : [];
  const joined = withNext(bytes, () => (first.length > 0 ? Promise.resolve(first.pop()) : bytes.next()));
  return { ...plainPart(new LookAhead(joined)), offset: start - (header?.length ?? 0) };
}

function plainPart(plain: LookAhead): InputPart {
  return { member: undefined, stored: plain, compression: uncompressed, plain };
}
