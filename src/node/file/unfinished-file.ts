/**
 * Regular files whose writing can be undone. Whatever changes a name or a length is synchronous, so that nothing is
 * in flight when the process exits and `discardUnfinishedFiles` has its one chance.
 * @module
 */

import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import type { Drain } from "../../io/sink.ts";

const unfinished = new Set<UnfinishedFile>();

/** Undoes every `createFile` that has not been closed. It runs by itself on exit; a signal handler must call it. */
export function discardUnfinishedFiles(): void {
  for (const file of unfinished) file.discard();
}

export abstract class UnfinishedFile implements Drain {
  protected readonly fd: number;
  #isOpen = true;

  constructor(fd: number) {
    this.fd = fd;
    if (unfinished.size === 0) process.on("exit", discardUnfinishedFiles);
    unfinished.add(this);
  }

  /** Writes at least one byte, and gives how many it wrote. */
  protected abstract writeSome(bytes: Uint8Array): Promise<number>;
  protected abstract commit(): void;
  protected abstract undo(): void;

  async write(chunk: Uint8Array): Promise<void> {
    for (let start = 0; start < chunk.length; ) {
      this.#checkWanted();
      start += await this.writeSome(chunk.subarray(start));
    }
  }

  async close(): Promise<void> {
    // Some file systems report a full disk only now. It also keeps a crash from leaving the name on an empty file.
    await promisify(fs.fdatasync)(this.fd).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "EINVAL" && error.code !== "ENOTSUP") throw error;
    });
    this.#checkWanted();
    this.commit();
    this.#forget();
    this.#closeDescriptor();
  }

  /** Undoes the writing. It must not be called while a write or `close` is pending. */
  async abort(): Promise<void> {
    this.discard();
    this.#closeDescriptor();
  }

  discard(): void {
    if (this.#forget()) attempt(() => this.undo());
  }

  #checkWanted(): void {
    if (!unfinished.has(this)) throw new Error("Cannot write: the unfinished file was discarded");
  }

  #forget(): boolean {
    const wasKnown = unfinished.delete(this);
    if (unfinished.size === 0) process.off("exit", discardUnfinishedFiles);
    return wasKnown;
  }

  #closeDescriptor(): void {
    if (this.#isOpen) attempt(() => fs.closeSync(this.fd));
    this.#isOpen = false;
  }
}

/** A file that is written beside its target under a temporary name, and then renamed. */
export class Replacement extends UnfinishedFile {
  readonly #target: string;
  readonly #temporary: string;

  constructor(target: string, existing: fs.Stats | undefined) {
    // Renaming asks only the folder's permission, and would replace a read-only file.
    if (existing) fs.accessSync(target, fs.constants.W_OK);
    const temporary = join(dirname(target), `.thriftstream-${crypto.randomUUID()}.tmp`);
    super(fs.openSync(temporary, "wx", existing ? 0o600 : 0o666));
    this.#target = target;
    this.#temporary = temporary;
    if (!existing) return;
    attempt(() => fs.fchownSync(this.fd, -1, existing.gid));
    attempt(() => fs.fchownSync(this.fd, existing.uid, -1));
    attempt(() => fs.fchmodSync(this.fd, existing.mode & 0o777));
  }

  protected async writeSome(bytes: Uint8Array): Promise<number> {
    return (await promisify(fs.write)(this.fd, bytes)).bytesWritten;
  }

  protected commit(): void {
    fs.renameSync(this.#temporary, this.#target);
  }

  protected undo(): void {
    fs.unlinkSync(this.#temporary);
  }
}

/** Bytes that are added in place, so that whoever follows the file sees it grow. A failure cuts it back. */
export class Appendix extends UnfinishedFile {
  readonly #target: string;
  readonly #isNew: boolean;
  readonly #start: number;
  #written = 0;

  constructor(target: string, existing: fs.Stats | undefined) {
    super(fs.openSync(target, "a"));
    this.#target = target;
    this.#start = fs.fstatSync(this.fd).size;
    this.#isNew = !existing && this.#start === 0;
  }

  protected async writeSome(bytes: Uint8Array): Promise<number> {
    const count = fs.writeSync(this.fd, bytes);
    this.#written += count;
    await nextTurn(); // Or a producer that never waits would keep timers and signal handlers from running.
    return count;
  }

  protected commit(): void {}

  protected undo(): void {
    // If someone else has appended too, cutting back would destroy their data.
    if (fs.fstatSync(this.fd).size !== this.#start + this.#written) return;
    if (this.#isNew) fs.unlinkSync(this.#target);
    else fs.ftruncateSync(this.fd, this.#start);
  }
}

/** Runs a step whose failure is ignored, because it must not hide another error or is no reason to stop. */
function attempt(step: () => void): void {
  try {
    step();
  } catch {}
}
