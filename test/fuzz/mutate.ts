import { hex, utf8 } from "../support/bytes.ts";

/** Lengths, type ids and varints at their edges, and broken UTF-8. */
export const binaryWords = [
  ..."00 01 02 08 0b 0c 0d 0e 0f 10 13 19 1b 1c 7f 80 f9 fc ff".split(" "),
  ..."00000000 00000001 0000ffff 7fffffff 80000000 ffffffff 00fa0001".split(" "),
  ..."8000 ff7f ffff03 ffffffff07 ffffffff0f ffffffff1f 8080808000 ffffffffffffffffff01 ffffffffffffffffff7f".split(
    " ",
  ),
  ..."c080 eda080 efbbbf f4908080 e282 1c1c1c1c1c1c 191919191919 0c00010c0001 8001 8221 0fff 1f8b08 42494746".split(
    " ",
  ),
].map(hex);

export const jsonWords = [
  ...`{ } [ ] , : " \\ {} [] "" - + . e E 0 1 9 -0 -1 01 1.0 1e2 1e-2 1e400 0.5 127 128 32768 2147483647 2147483648
    9007199254740993 9223372036854775808 true false null NaN "NaN" "-Infinity" = == \\u0000 \\u0041 \\ud800 \\udc00
    \\ud83d\\ude00 \\u00 \\n \\/ \\x é 😀 \ufeff "__proto__" "constructor" "a": "i32" "tf" "str" "rec" "lst" "map" "dbl"
    "uid" [[[[[[ {"1":{"rec":`.split(/[ \n]+/),
  ...[" ", "\n", "\r\n", "\t", "\0"],
]
  .map(utf8)
  .concat(["ff", "c3", "eda080"].map(hex));

const MAX_LENGTH = 8192;
const scratch = new Uint8Array(2 * MAX_LENGTH);

/** A copy of one of `samples` with one to four changes, some of them taken from `words` or another sample. */
export function mutate(random, samples, words) {
  const sample = random.pick(samples).subarray(0, MAX_LENGTH);
  scratch.set(sample);
  let { length } = sample;
  const replace = (at, removed, inserted) => {
    const end = Math.min(at + removed, length);
    if (length + inserted.length > scratch.length) return;
    scratch.copyWithin(at + inserted.length, end, length);
    scratch.set(inserted, at);
    length += inserted.length - (end - at);
  };
  for (let left = random.oneIn(2) ? 1 : 1 + random.below(4); left > 0; left--) {
    const at = random.below(length);
    const kind = random.below(16);
    if (kind < 3) scratch[at] ^= 1 << random.below(8);
    else if (kind < 5) scratch[at] += random.below(5) - 2;
    else if (kind < 6) scratch[at] = random.below(256);
    else if (kind < 8) replace(at, 1 + random.below(random.oneIn(2) ? 2 : 16), []);
    else if (kind < 13) {
      const word = random.pick(words);
      replace(at, random.pick([0, 1, word.length]), word);
    } else if (kind < 15) {
      const other = random.pick(samples);
      const start = random.oneIn(2) ? at : random.below(other.length);
      const piece = other.subarray(start, start + 1 + random.below(32));
      replace(at, random.oneIn(2) ? piece.length : 0, piece);
    } else length = at;
  }
  // From Node's pool, which is much quicker than a buffer each, and puts other bytes on both sides of the input.
  const { buffer, byteOffset } = Buffer.from(scratch.subarray(0, length));
  return new Uint8Array(buffer, byteOffset, length);
}
