import { protocols } from "./subjects.ts";
import { expanding, tarArchives, zipArchives } from "./targets/containers.ts";
import { lengthPrefixed, lines, sequenceFiles } from "./targets/framings.ts";
import { envelopes, requests } from "./targets/messages.ts";
import { parquetFooters } from "./targets/parquet-footer.ts";
import { records, select, transcoding } from "./targets/streams.ts";
import { idl, ndjson } from "./targets/text.ts";
import { compressed, frames, headers } from "./targets/transports.ts";
import { printing, values } from "./targets/values.ts";

/**
 * `prepare(random)` gives the subject of a round: valid `samples`, `words` to insert, a `description`, and
 * `check(bytes)`, which throws on a finding and otherwise says whether the input was accepted.
 * `share` is the target's part of the inputs, and is smaller where each takes longer.
 */
export const targets = {
  binary: { share: 20, prepare: values(protocols.binary) },
  compact: { share: 22, prepare: values(protocols.compact) },
  json: { share: 10, prepare: values(protocols.json) },
  "simple-json": { share: 8, prepare: values(protocols["simple-json"]) },
  records: { share: 2, prepare: records },
  select: { share: 1, prepare: select },
  print: { share: 4, prepare: printing },
  transcode: { share: 1, prepare: transcoding },
  envelope: { share: 8, prepare: envelopes },
  request: { share: 1, prepare: requests },
  frame: { share: 3, prepare: frames },
  header: { share: 6, prepare: headers },
  "sequence-file": { share: 1, prepare: sequenceFiles },
  base64: { share: 1, prepare: lines("base64") },
  hex: { share: 1, prepare: lines("hex") },
  varint: { share: 1, prepare: lengthPrefixed("varint") },
  le32: { share: 1, prepare: lengthPrefixed("le32") },
  gzip: { share: 1, prepare: compressed("gzip") },
  zlib: { share: 1, prepare: compressed("zlib") },
  zstd: { share: 1, prepare: expanding("zstd") },
  xz: { share: 1, prepare: expanding("xz") },
  bzip2: { share: 1, prepare: expanding("bzip2") },
  lz4: { share: 1, prepare: expanding("lz4") },
  snappy: { share: 1, prepare: expanding("snappy") },
  "hadoop-snappy": { share: 1, prepare: expanding("hadoop-snappy") },
  "hadoop-lz4": { share: 1, prepare: expanding("hadoop-lz4") },
  tar: { share: 1, prepare: tarArchives },
  zip: { share: 1, prepare: zipArchives },
  "parquet-footer": { share: 1, prepare: parquetFooters },
  ndjson: { share: 6, prepare: ndjson },
  idl: { share: 6, prepare: idl },
};
