import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { projectWithPackage, root, run, tsc } from "./support/installed.ts";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), "utf8");

/** Each page runs in a folder of its own with the examples' files, its programs in order. */
const programsOf = (page) =>
  [...textOf(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => ({ name: `program${index}`, code }));

describe("the manual's code", () => {
  let project = "";
  const folderOf = (page) => join(project, page.replace(/\W/g, "-"));

  beforeAll(async () => {
    project = await projectWithPackage();
    const files = ["schema", "rpc"].map((layer) => {
      const copy = join(project, `${layer}-types.check.ts`);
      cpSync(join(root, "test", layer, "types.check.ts"), copy);
      return copy;
    });
    for (const page of [...pages, "examples"]) {
      mkdirSync(folderOf(page));
      cpSync(join(root, "docs/examples"), folderOf(page), { recursive: true });
      for (const { name, code } of page === "examples" ? [] : programsOf(page)) {
        files.push(join(folderOf(page), `${name}.ts`));
        writeFileSync(files.at(-1), code);
      }
    }
    const compilerOptions = {
      strict: true,
      declaration: true,
      exactOptionalPropertyTypes: true,
      module: "nodenext",
      target: "es2022",
      lib: ["es2023", "dom", "dom.asynciterable"],
      types: ["node"],
      rewriteRelativeImportExtensions: true,
    };
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files, include: ["examples"] }));
    await tsc([], project);
  });
  afterAll(() => rmSync(project, { recursive: true, force: true }));

  test.for(pages.filter((page) => programsOf(page).length > 0))(
    "%s compiles, runs and ends by itself",
    async (page) => {
      for (const { name } of programsOf(page)) {
        await expect(
          run(process.execPath, [`${name}.js`], { cwd: folderOf(page), timeout: 60_000 }),
        ).resolves.toBeTypeOf("string");
      }
    },
  );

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

  test("the program of `npm start` prints records, their count and the speed", async () => {
    const output = await run(process.execPath, ["start.js"], { cwd: folderOf("examples") });
    expect(output).toMatch(/^\{"traceId":"1152921504606846976".*Read 1,000,000 records.* MB\/s\n$/s);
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
