import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { entryPoints } from "../.ci/manifest.ts";
import { t } from "../src/index.ts";

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");

/** Types too, which importing the module would not show. */
function exportsOf(source) {
  const lists = [...source.matchAll(/^export (type )?\{([^}]*)\}/gm)].flatMap(([, type = "", names]) =>
    names.split(",").flatMap((name) => (name.trim() ? [type + name.trim()] : [])),
  );
  const declared = [
    ...source.matchAll(/^export (?:async )?(type \* as|\* as|const|function|class|interface|type) (\w+)/gm),
  ].map(([, keyword, name]) => (/^(type|interface)/.test(keyword) ? `type ${name}` : name));
  return [...lists, ...declared].sort();
}

// Whatever is exported is kept for good, so a change to this list must be meant.
test("the public exports", async () => {
  const lines = entryPoints.flatMap(({ specifier, module }) =>
    exportsOf(read(`src/${module}.ts`)).map((name) => `${specifier}: ${name}`),
  );
  lines.push(
    ...Object.keys(t)
      .sort()
      .map((name) => `t: ${name}`),
  );
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("exports.txt");
});
