import { expect, test } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";

const text = '// café\n/**\n * A place.\n */\nstruct Place {\n  1: string name = "Zürich €"\n}\n';
const utf16le = (content) => Buffer.from(content, "utf16le");
const [comment, ...rest] = text.split(/(?<=\n)/);

test.for([
  ["a BOM", Buffer.from(`\ufeff${text}`)],
  ["a BOM in a string", `\ufeff${text}`],
  ["CRLF", text.replaceAll("\n", "\r\n")],
  ["CR", text.replaceAll("\n", "\r")],
  ["tabs", text.replace("  ", "\t")],
  ["no final newline", text.trimEnd()],
  ["UTF-16LE", utf16le(`\ufeff${text}`)],
  ["UTF-16BE", utf16le(`\ufeff${text}`).swap16()],
  ["UTF-16LE without a BOM", utf16le(text)],
  ["UTF-16BE without a BOM", utf16le(text).swap16()],
  ["a Latin-1 comment beside UTF-8", Buffer.concat([Buffer.from(comment, "latin1"), Buffer.from(rest.join(""))])],
])("a file with %s loads the same", ([, content]) => {
  const idl = parseIdl(content);
  expect(idl.type("Place").fields[0].default).toBe("Zürich €");
  expect(idl.file.program.definitions).toMatchObject([{ line: 5, column: 1, doc: "A place." }]);
});

test("a file that is Latin-1 throughout keeps its strings", () => {
  expect(parseIdl(Buffer.from('const string S = "café"', "latin1")).constant("S")).toBe("café");
});
