/**
 * `msgpackr`, with its extension for records, which spells each shape's names once, and its native string decoder.
 * @module
 */

import { createRequire } from "node:module";
import type { Adapter } from "./codec.ts";

const require = createRequire(import.meta.url);

export const msgpackr: Adapter = async () => {
  const { Packr, Unpackr } = require("msgpackr");
  return () => ({
    decode(bytes, visit) {
      new Unpackr({ sequential: true, structures: [] }).unpackMultiple(bytes, (record: unknown) => void visit(record));
    },
    encode(records, emit) {
      const packr = new Packr({ sequential: true });
      for (const record of records) emit(packr.pack(record));
    },
  });
};
