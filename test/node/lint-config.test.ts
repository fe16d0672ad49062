import { join } from "node:path";
import { expect, test } from "vitest";
import { readConfig } from "../../src/lint/config.ts";
import { loadLintConfig } from "../../src/node/idl/lint-config.ts";
import { writeFiles } from "../support/built-package.ts";
import { scratchFolder } from "../support/command.ts";

const load = (name, content) => loadLintConfig(join(writeFiles(scratchFolder(), { [name]: content }), name));

const config = { checks: { enum: { size: { error: 5 } }, names: { reserved: ["True", "é"] }, disabled: null } };
const texts = {
  "c.toml": '# A note.\n[Checks]\nenum.size.error = "5"\nnames = { reserved = ["True", \'é\',] }\n',
  "c.json": JSON.stringify(config, undefined, 2),
  "c.yaml": "checks:\n  disabled:\n  enum: {size: {error: 5}}\n  names:\n    reserved:\n      - True\n      - é\n",
};

test.for(Object.entries(texts))("%s reads the same however it was saved", async ([name, text]) => {
  const saved = [text, `\ufeff${text}`, `\n${text}\n\n`.replaceAll("\n", "\r\n"), Buffer.from(text, "latin1")];
  for (const content of [...saved, Buffer.from(text, "utf16le"), Buffer.from(`\ufeff${text}`, "utf16le").swap16()]) {
    expect(readConfig(await load(name, content))).toEqual(readConfig(config));
  }
  expect(await load(name, "\n")).toEqual({});
});

test.for([
  ["c.ini", "", "must end in .toml"],
  ["c.toml", "[checks]\n# disable\ndisable = []", 'c.toml:3: Unknown key "checks.disable". Did you mean "disabled"?'],
  ["c.toml", "includes = []\nIncludes = []", "given twice"],
  ["c.toml", "\nincludes = [", "c.toml:2: Invalid TOML"],
  ["c.toml", '[checks.set]\nallowedTypes = [\n"byte"]', 'c.toml:3: Unknown type "byte"'],
  ["c.toml", '[checks.namespace.patterns]\n\n"*" = "("', 'c.toml:3: Bad pattern "("'],
  ["c.json", '{\n"includes": ["a",]\n}', "c.json:2: Invalid JSON"],
  ["c.json", '{\n"includes": [],\n"includes": []}', 'c.json:3: The key "includes" is given twice'],
  ["c.json", '{"__proto__": {}}', 'Unknown key "__proto__"'],
  ["c.json", "[]", "is an array, expected a table"],
  ["c.yaml", "enum:\n  size:\n    error: many", 'c.yaml:3: enum.size.error is the string "many", expected an integer'],
  ["c.yaml", "includes: []\nincludes: []", "c.yaml:2: Invalid YAML"],
  ["c.yaml", "includes: *gone", "Invalid YAML"],
])("%s holding %j is refused", async ([name, text, message]) => {
  await expect(load(name, text)).rejects.toThrow(message);
});
