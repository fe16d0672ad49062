import { cpSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { writeFiles } from "../support/built-package.ts";
import { root } from "../support/installed.ts";
import { node, project, specifiers, thriftstream, tool } from "./support.ts";

const folder = join(project, "typescript");

beforeAll(async () => {
  await thriftstream(["gen", join(root, "test/codegen/fixtures"), "--out", join(folder, "generated")]);
  cpSync(join(folder, "main.ts"), join(folder, "main.mts"));
  writeFiles(folder, {
    "entries.ts": specifiers.map((name, index) => `export * as entry${index} from "${name}";\n`).join(""),
  });
});

const compilers = {
  "5.0": tool("typescript-5.0/bin/tsc"),
  5.6: tool("typescript-5.6/bin/tsc"),
  newest: join(root, "node_modules/typescript/bin/tsc"),
};

// `skipLibCheck` is off, so the package's declarations are checked too. `main.ts` fails if a type has become `any`.
test.for([
  { version: "5.0", module: "commonjs", moduleResolution: "node" },
  { version: "5.0", module: "node16", moduleResolution: "node16" },
  { version: "5.6", module: "commonjs", moduleResolution: "node" },
  { version: "5.6", module: "esnext", moduleResolution: "bundler" },
  { version: "newest", module: "nodenext", moduleResolution: "nodenext" },
])("TypeScript $version with moduleResolution $moduleResolution", async ({ version, module, moduleResolution }) => {
  const outDir = `out-${version}-${moduleResolution}`;
  const compilerOptions = {
    module,
    moduleResolution,
    target: "es2020",
    strict: true,
    declaration: true,
    skipDefaultLibCheck: true,
    types: ["node"],
    typeRoots: [tool("@types")],
    rootDir: ".",
    outDir,
  };
  const include = ["*.ts", "generated", ...(module.startsWith("node") ? ["*.mts"] : [])];
  writeFiles(folder, { [`${outDir}.json`]: JSON.stringify({ compilerOptions, include }) });
  expect(await node([compilers[version], "--project", `${outDir}.json`], folder)).toBe("");
  if (module === "esnext") writeFiles(folder, { [`${outDir}/package.json`]: '{ "type": "module" }' });
  expect(await node([join(outDir, "main.js")], folder)).toBe("a1 2 350\n");
});
