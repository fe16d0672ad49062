// Keys that all fall into one bucket of V8's hash table. They are made by running its hashes backwards, so they do not
// depend on the library's model of those hashes.

/** The inverse of an odd number, modulo 2 ** bits. */
function inverse(factor, bits) {
  let result = 1n;
  for (let step = 0; step < 6; step++) result = BigInt.asUintN(bits, result * (2n - factor * result));
  return result;
}

/** Undoes Thomas Wang's hash, which multiplies, subtracts one, and then takes turns to shift and to multiply. */
function unhasher(bits, steps) {
  const undoing = steps.map(([factor, shift]) => [inverse(factor, bits), shift]).reverse();
  return (hash) =>
    undoing.reduce((shifted, [factor, shift], index) => {
      let value = shifted;
      for (let done = shift; done < bits; done += shift) value = shifted ^ (value >> shift);
      return BigInt.asUintN(bits, (index === steps.length - 1 ? value + 1n : value) * factor);
    }, hash);
}

const unhash32 = unhasher(32, [
  [2n ** 15n - 1n, 12n],
  [5n, 4n],
  [2057n, 16n],
]);
const unhash64 = unhasher(64, [
  [2n ** 18n - 1n, 31n],
  [21n, 11n],
  [65n, 22n],
]);
const hashes = (count) => Array.from({ length: count }, (_, index) => BigInt(index + 1) << 15n);

export const collidingKeys = {
  i32: (count) => hashes(count).map((hash) => Number(BigInt.asIntN(32, unhash32(hash)))),
  i64: (count) =>
    hashes(2 * count + 1000)
      .map(unhash64)
      .filter((key) => key < 2n ** 63n)
      .slice(0, count),
  double: (count) => [...new Float64Array(BigUint64Array.from(hashes(count), unhash64).buffer)].filter(Number.isFinite),
  digits: (count) => hashes(count).map(String),
  longStrings: (count) => Array.from({ length: count }, (_, index) => String(index).padStart(16_384, "a")),
};
