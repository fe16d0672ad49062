/**
 * Recognises other formats that people mistake for Thrift data, and gives advice for some of them.
 * @module
 */

import { compressionOfHead } from "../compression/decompress.ts";
import { compressions } from "../compression/names.ts";
import { lossyText } from "../framing/header/frame.ts";
import type { FramingName } from "../framing/names.ts";
import { beginsAsSequenceFile } from "../framing/sequence-file/header.ts";
import { foreignFormat, isTtHeaderFrame, TT_HEADER } from "../framing/signatures.ts";
import { ByteInput } from "../wire/byte-input.ts";
import { matches } from "../wire/peek.ts";

export interface Foreign {
  readonly name: string;
  readonly advice?: string | undefined;
  /** The framing that reads it, if it has one of its own. */
  readonly framing?: FramingName;
}

const unpack = (program: string): string => `Pipe it through ${program} first.`;

const signatures: readonly (readonly [start: RegExp, name: string, advice?: string])[] = [
  [/^PAR[1E]/, "a Parquet file", "Only its metadata is Thrift, which decode reads with --framing parquet-footer."],
  [/^\x82SNAPPY/, "data in snappy-java's own format", "Decompress it first."],
  [/^\x89LZO\0/, "lzop data", unpack("lzop -dc")],
  [/^]\0\0..(\xff{8}|.{5}\0{3})\0/s, "LZMA data", unpack("xz -dc")],
  [/^LZIP\cA/, "lzip data", unpack("lzip -dc")],
  [/^7z\xbc\xaf'/, "a 7z archive", "Extract it first."],
  [/^Rar!\cZ\cG/, "a RAR archive", "Extract it first."],
  [/^\cA\0\0\0.(PLAIN|GSSAPI|ANONYMOUS|DIGEST-MD5)/s, "a SASL handshake", "Framed messages may follow it."],
  [
    /^(\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}M<\+)/s,
    "a packet capture",
    "Extract one direction of a connection.",
  ],
  [/^SEQ[\cA-\cF]/, "a Hadoop SequenceFile"],
  [/^Obj\cA/, "an Avro file"],
  [/^ORC/, "an ORC file"],
  [/^ARROW1/, "an Arrow file"],
  [/^SQLite format 3/, "an SQLite database"],
  [/^\xac\xed\0\cE/, "a serialized Java object"],
  [/^\x80[\cB-\cE][\x95c}\](]/, "a Python pickle"],
  [/^\x89PNG/, "a PNG image"],
  [/^\xff\xd8\xff/, "a JPEG image"],
  [/^%PDF-/, "a PDF document"],
  [/^\x7fELF/, "an ELF program"],
  [/^(\xff\xfe|\xfe\xff)/, "UTF-16 text"],
];

const texts: typeof signatures = [
  [/^\s*([0-9a-f]{2}\s*){4,}[0-9a-f]?$/i, "hexadecimal text", unpack("xxd -r -p")],
  [/^(?=.*[A-Z\d])[A-Za-z\d+/]{12,}(\r?\n[A-Za-z\d+/]+)*={0,2}\s*$/, "base64 text", unpack("base64 -d")],
  [/^(\xef\xbb\xbf)?\s*(?=.*[A-Z])[\w+/-]{12,}={0,2}([\r\n]+[\w+/-]+={0,2})*\s*$/, "base64 text"],
  [
    /^\s*(\{\s*["}]|\[\s*[-\d"[\]{])/,
    "JSON without Thrift's type tags",
    "If it is SimpleJSON, decode reads it with an IDL.",
  ],
  [/^\s*(namespace \S+ \S+|(struct|service|union) \w+\s*\{)/m, "Thrift IDL", "Give it to decode as --idl."],
];

/** How many bytes are matched against signatures. It is enough for the head of an HTTP message. */
const HEAD_BYTES = 8192;

/** @param compression The name of the compression that has been taken off the bytes already. */
export function recogniseForeign(bytes: Uint8Array, compression = "none"): Foreign | undefined {
  const head = String.fromCharCode(...bytes.subarray(0, HEAD_BYTES));
  const { name } = compressionOfHead(bytes, Object.values(compressions));
  if (name !== "none") {
    const twice = `It is compressed twice, so take the ${compression} off first.`;
    return { name: `${name} data`, advice: compression === "none" ? `Read it with --compression ${name}.` : twice };
  }
  if (matches(new ByteInput(bytes), beginsAsSequenceFile))
    return { name: "a Hadoop SequenceFile", framing: "sequence-file" };
  const known = firstMatch(signatures, head) ?? recogniseWireFormat(bytes, head);
  if (known) return known;
  if (bytes.every((byte) => byte === 0)) return { name: "a run of zero bytes" };
  return isPlainText(bytes) ? (firstMatch(texts, head) ?? { name: "plain text" }) : undefined;
}

function firstMatch(table: typeof signatures, head: string): Foreign | undefined {
  const row = table.find(([start]) => start.test(head));
  return row && { name: row[1], advice: row[2] };
}

function recogniseWireFormat(bytes: Uint8Array, head: string): Foreign | undefined {
  if (isTtHeaderFrame(bytes))
    return { name: TT_HEADER, advice: "It is not supported. Kitex can send plain frames instead." };
  const name = bytes.length >= 4 ? foreignFormat(new ByteInput(bytes)) : undefined;
  if (!name?.includes("HTTP")) return name === undefined ? undefined : { name };
  if (!/^[^\n]*HTTP\/\d/.test(head)) return undefined;
  const body = head.indexOf("\r\n\r\n") + 4;
  const hasBody = body >= 4 && body < bytes.length;
  return { name, advice: hasBody ? `Its body may be Thrift. ${unpack(`tail -c +${body + 1}`)}` : undefined };
}

/** Whether the bytes are UTF-8 without control characters. The last character may be cut off. */
export function isPlainText(bytes: Uint8Array): boolean {
  return bytes.length > 0 && !/[\0-\cH\cN-\cZ]|\ufffd./s.test(lossyText(bytes));
}
