// A type is interpreted until many of its bytes have passed, which the small values of a test never do. So every test
// file starts with this, and gets compiled code unless it passes `compile: false`.
import { prices } from "../../src/codec/heat.ts";

export const realPrices = { ...prices };

export function makeAlwaysHot() {
  Object.assign(prices, { leastBytes: 0, mostBytesPerField: 0 });
}

makeAlwaysHot();
