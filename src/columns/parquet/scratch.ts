/**
 * Arrays that are needed only while a column is encoded. New ones for every page would cost more in page faults and
 * garbage collection than filling them does. They may hold anything at first.
 */
export class Scratch {
  #buffer = new ArrayBuffer(0);
  #used = 0;

  bytes(length: number): Uint8Array {
    const start = this.#take(length);
    return new Uint8Array(this.#buffer, start, length);
  }

  integers(length: number): Int32Array {
    const start = this.#take(4 * length);
    return new Int32Array(this.#buffer, start, length);
  }

  /** The arrays that `work` takes are reused once it returns. */
  during(work: () => void): void {
    const used = this.#used;
    work();
    this.#used = used;
  }

  #take(length: number): number {
    const start = this.#used;
    this.#used += 4 * Math.ceil(length / 4);
    // The arrays that are in use keep the old buffer.
    if (this.#used > this.#buffer.byteLength) this.#buffer = new ArrayBuffer(2 * this.#used);
    return start;
  }
}
