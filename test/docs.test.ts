import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { runCommand } from "./support/command.ts";
import { projectWithPackage, root, run, tsc } from "./support/installed.ts";
import { compile, pages, testManual, textOf, typeCheck } from "./support/manual.ts";
import { examplesIn, fencedBlocks, matchesShown, strayOutputIn } from "./support/manual-examples.ts";

describe.skipIf(process.platform === "win32")("the manual", () => testManual());

describe("the convention for examples", () => {
  test.for([
    { printed: "a\n", shown: "", matches: false },
    { printed: "", shown: "a\n", matches: false },
    { printed: "a\nb\n", shown: "a\n", matches: false },
    { printed: "abc\n", shown: "a.c\n", matches: false },
    { printed: "took 12 ms \n\n", shown: "took … ms\n", matches: true },
    { printed: "took 1\n2 ms\n", shown: "took … ms\n", matches: false },
    { printed: "a\nb\nc\nd\n", shown: "a\n…\nd\n", matches: true },
  ])("$printed against $shown: $matches", ({ printed, shown, matches }) => {
    expect(matchesShown(printed, shown)).toBe(matches);
  });

  test("pairs each program and command with its output", () => {
    const page = "```ts\na\n```\n\n```text\nA\n```\n\n```console\n$ b |\n  c\nC\n$ d\n```\n";
    const pairs = examplesIn(page).map(({ code, shown }) => [code, shown]);
    expect(pairs).toEqual([
      ["a\n", "A\n"],
      ["b |\n  c\n", "C\n"],
      ["d\n", ""],
    ]);
  });

  test("finds output that prose has parted from its program", () => {
    expect(strayOutputIn("```sh\na\n```\n\nIt prints:\n\n```text\nA\n```\n")).toEqual([7]);
    expect(strayOutputIn("```sh\na\n```\n\n```text\nA\n```\n")).toEqual([]);
  });

  test.for(["sh need=spark", "sh needs=nothing", "sh unchecked"])("refuses the mark in %s", (info) => {
    expect(() => examplesIn(`\`\`\`${info}\nls\n\`\`\`\n`)).toThrow("Line 1");
  });
});

describe("the installed package", () => {
  let project = "";

  beforeAll(() => {
    project = projectWithPackage();
    mkdirSync(join(project, "node_modules"));
    symlinkSync(join(root, "node_modules/vitest"), join(project, "node_modules/vitest"), "junction"); // For `expectTypeOf`.
    cpSync(join(root, "docs/examples"), join(project, "examples"), { recursive: true });
  });

  test("type-checks the sample programs and the tests of types", async () => {
    const samples = readdirSync(join(project, "examples")).filter((name) => name.endsWith(".ts"));
    const checks = ["schema", "rpc", "rpc/streaming"].map((layer) => {
      cpSync(join(root, "test", layer, "types.check.ts"), join(project, `${layer.replace("/", "-")}-types.check.ts`));
      return `${layer.replace("/", "-")}-types.check.ts`;
    });
    expect(await typeCheck(project, [...checks, ...samples.map((name) => `examples/${name}`)])).toBe("");
  });

  test("the package's types need only Node's", async () => {
    const { exports } = JSON.parse(textOf("package.json"));
    const entries = Object.keys(exports).filter((entry) => !entry.endsWith(".json"));
    writeFileSync(
      join(project, "all.ts"),
      entries.map((entry) => `import "thriftstream${entry.slice(1)}";`).join("\n"),
    );
    const flags = "--ignoreConfig --noEmit --strict --module nodenext --lib es2023 --types node".split(" ");
    expect(await tsc([...flags, "all.ts"], project)).toBe("");
  });

  test("the program of `npm start` prints what the README shows", async () => {
    const cwd = join(project, "examples");
    const output = await run(process.execPath, [await compile(join(cwd, "start.ts"))], { cwd });
    const { code } = fencedBlocks(textOf("README.md")).find(({ language }) => language === "text");
    expect(matchesShown(output, code), output).toBe(true);
  });
});

describe("the manual is complete", () => {
  const manual = pages.map(textOf).join("\n");
  const missingFrom = (text, words) => words.filter((word) => !new RegExp(`(?<![\\w-])${word}(?![\\w-])`).test(text));
  const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, captured]) => captured);

  test.for(pages)("all the output in %s belongs to an example", (page) => {
    expect(strayOutputIn(textOf(page))).toEqual([]);
  });

  test("the README's table has every page", () => {
    const listed = captures(textOf("README.md"), /^\|.*?\]\((docs\/[\w-]+\.md)\)/gm);
    expect(["README.md", ...listed].sort()).toEqual([...pages].sort());
  });

  test("it names every exported function and class", () => {
    expect(missingFrom(manual, captures(textOf("test/exports.txt"), /: (\w+)$/gm))).toEqual([]);
  });

  test("it names every flag", async () => {
    const commands = captures((await runCommand(["--help"])).stdout, /^ {2}([a-z]+) \[options\]/gm);
    expect(commands).toContain("decode");
    for (const command of commands) {
      const flags = captures((await runCommand([command, "--help"])).stdout, /^ {2}(?:-\w, )?(--[\w-]+)/gm);
      expect.soft(missingFrom(manual, flags), command).toEqual([]);
    }
  });

  test("the page of limits names every error code", () => {
    const sources = ["src/wire/errors.ts", "src/idl/errors.ts"].map(textOf).join("");
    const codes = captures(captures(sources, /type \w+ErrorCode =([^;]*);/g).join(""), /"(.*?)"/g);
    expect(codes).toContain("truncated");
    expect(missingFrom(textOf("docs/limits.md"), codes)).toEqual([]);
  });

  test("the sample spans.bin holds the records of spans.ndjson", async () => {
    const cwd = join(root, "docs/examples");
    const args = "encode --idl events.thrift --type Span --protocol compact spans.ndjson".split(" ");
    expect((await runCommand(args, { cwd })).bytes).toEqual(new Uint8Array(readFileSync(join(cwd, "spans.bin"))));
  });
});

test.for(pages)("the links of %s lead somewhere", (page) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const prose = textOf(page)
    .replace(/^```.*?^```/gms, "")
    .replace(/`[^`\n]*`/g, "code");
  const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(join(root, target))) return true;
    return anchor && ![...textOf(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => slug(heading) === anchor);
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
