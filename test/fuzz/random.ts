/** A small seeded generator (mulberry32), so that any round can be run again by itself. */
export class Random {
  #state = 0;

  constructor(...keys) {
    for (const character of keys.join("/")) this.#state = Math.imul(this.#state ^ character.charCodeAt(0), 0x01000193);
  }

  /** From 0 to `count - 1`. */
  below(count) {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * count);
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** Mostly a few cuts, and now and then one after every byte. */
  chunks(bytes) {
    const longest = bytes.length < 200 && this.oneIn(8) ? 1 : bytes.length;
    const chunks = [];
    for (let start = 0; start < bytes.length; ) {
      chunks.push(bytes.subarray(start, (start += 1 + this.below(longest))));
    }
    return chunks;
  }
}
