import { readFileSync } from "node:fs";
import { parseIdl } from "../../../src/idl/index.ts";
import { compact, decode, encode, fromJson, toJson } from "../../../src/index.ts";
import { NdjsonReader } from "../../../src/ndjson/reader.ts";
import { utf8 } from "../../support/bytes.ts";
import { corpus, corpusCases, corpusPath } from "../../support/corpus.ts";
import { jsonWords } from "../mutate.ts";
import { assert, assertSame, outcome } from "../oracle.ts";
import { anyRecords, describe } from "../subjects.ts";

export async function ndjson(random) {
  const { type, values, options: rules, origin } = await anyRecords(random, undefined);
  const options = { ...rules, maxJsonBytes: random.oneIn(8) ? random.below(300) : undefined };
  const style = { required: "ignore", i64: random.pick(["number", "string"]), enums: random.pick(["name", "number"]) };
  const lines = values.map((value) => toJson(type, value, style));
  const [first, last] = [lines[0], lines.at(-1)];
  const samples = [...lines, `${first}\n${last}\n`, `\ufeff[${first},\r\n${last}]`].map(utf8);
  if (random.oneIn(4))
    samples.push(Buffer.from(`\ufeff${first}\r\n`, "utf16le"), Buffer.from(last, "utf16le").swap16());

  function read(chunks, compile = true) {
    const [reader, records] = [new NdjsonReader(type, { ...options, compile }), []];
    const { error } = outcome(() => {
      for (const chunk of [...chunks, undefined]) {
        reader.push(chunk);
        for (let record = reader.next(); record !== undefined; record = reader.next())
          records.push([reader.line, record]);
      }
    });
    return { records, error };
  }

  function checkAlone(text) {
    const { value, error } = outcome(() => fromJson(type, text, options));
    if (error) return;
    JSON.parse(text.replace(/^\ufeff/, ""));
    const plain = { dialect: options.dialect, required: "ignore" };
    const again = fromJson(type, toJson(type, value, plain), plain);
    assertSame("a value survives a round trip", fromJson(type, toJson(type, again, plain), plain), again);
  }

  return {
    description: describe(origin, options),
    samples,
    words: jsonWords,
    check(bytes) {
      const whole = read([bytes]);
      assertSame("chunks change nothing", read(random.chunks(bytes)), whole);
      if (random.oneIn(2)) assertSame("compiled code changes nothing", read([bytes], false), whole);
      if (!whole.error && random.oneIn(4)) checkAlone(Buffer.from(bytes).toString());
      return !whole.error;
    },
  };
}

const included =
  "enum Unit { M, KM = 5 } struct Point { 1: required double x = 1.5, 2: Unit unit = Unit.KM } const i32 ZERO = 0";

const idlSamples = [
  'include "geo.thrift"\nstruct A { 1: geo.Point at = { "x": geo.ZERO }, 2: optional list<A> more }',
  'namespace * a.b\ntypedef map<string, set<i64>> B (k = "v")\nconst B C = { "a": [1, 0x7f], \'b\\n\': [] }\nstruct A { 1: B b = C }',
  "/** Doc */ enum B { X = -1, Y; Z }\nunion A { 1: B b, 2: binary c } // End\nconst A C = { 'b': B.Y }",
  "exception B { 1: string why }\nservice C { oneway void a() }\nservice S extends C { B b(1: i8 x = 1) throws (1: B e); }",
  'package "a.com/b"\nstruct B { 1: float f }\n@B{f = 1e3}\nstruct A { -1: B b = B{f = 2}; 3: bool c = true }',
  "interaction B { i32 a(); }\nservice S { performs B; idempotent i32, stream<i16> b(); sink<i8, i8> c(); B d() }",
  'typedef B C\ntypedef uuid B\nstruct A { required C c = "00000000-0000-0000-0000-000000000000", A & a }\n# End',
  "const list<i16> B = [1, 2]\nconst list<list<i16>> C = [B, B]\nstruct A { 1: list<list<i16>> c = C, 2: required A a }",
].map(utf8);

const idlWords = [
  ...`struct union exception enum service typedef const include extends throws oneway void required optional list< map<
    set< i8 i64 double string binary bool uuid float stream< true A B C S geo. geo.Point __proto__ constructor
    toString`
    .split(/\s+/)
    .map((word) => ` ${word} `),
  ...`A B C { } [ ] ( ) < > , ; : = . @ & - " ' \\ /* */ // # 0 1: -1 32768 2147483648 9223372036854775808 1e999 0x 0b1
    \\u00e9 \\x \\ud800 é \ufeff {} []`.split(/[ \n]+/),
  ...[" ", "\n", "\r", "\0"],
].map(utf8);

/** A few whole lines of a real file, from the start of a definition. */
function excerpt(random) {
  const text = readFileSync(corpusPath("idl", random.pick(corpusCases("idl")).file), "utf8");
  const definitions = text.match(/^(?:struct|enum|union|service|exception)\b[^}]{1,600}\}/gm);
  return utf8(definitions ? random.pick(definitions) : "");
}

/** Whatever loads must also work: its structs are written and read back, with their defaults. */
function useSchemas(idl, dialect) {
  const options = { protocol: compact, dialect, required: "ignore", compile: false };
  const type = outcome(() => idl.type("A")).value;
  const bytes = type && outcome(() => encode(type, {}, options)).value;
  if (bytes) outcome(() => decode(type, bytes, options));
  outcome(() => idl.constant("C"));
  outcome(() => idl.service("S"));
}

export function idl(random) {
  const dialect = random.pick(["apache", "fbthrift"]);
  const options = { dialect, files: { "geo.thrift": included } };
  return {
    description: dialect,
    samples: corpus ? [...idlSamples, excerpt(random)] : idlSamples,
    words: idlWords,
    check(bytes) {
      const { value, error } = outcome(() => parseIdl(bytes, options));
      if (value) useSchemas(value, dialect);
      else assert("the error has a place", /^[\w-]+: \w+\.thrift:/.test(error), error);
      return !error;
    },
  };
}
