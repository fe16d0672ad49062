// Builds the package into dist/, and brings up to date the generated things outside it: the assembled WebAssembly
// and the conditions in package.json. The tests build one part elsewhere, with `library FOLDER` or `command FOLDER`.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { assembledModules } from "./assemble.ts";
import { buildLibrary } from "./build-library.ts";
import { bundleCommand } from "./bundle-command.ts";
import { bundleCommonJs } from "./bundle-commonjs.ts";
import { completeManifest, root } from "./manifest.ts";

const [part, dist = join(root, "dist")] = process.argv.slice(2);

if (part === "library") buildLibrary(dist);
else if (part === "command") bundleCommand(join(dist, "cli"));
else if (part !== undefined) throw new Error(`Cannot build ${part}: the parts are library and command`);
else {
  for (const [path, text] of await assembledModules()) writeFileSync(path, text);
  writeFileSync(join(root, "package.json"), completeManifest());
  rmSync(dist, { recursive: true, force: true });
  buildLibrary(dist);
  bundleCommand(join(dist, "cli"));
  await bundleCommonJs(join(dist, "commonjs"));
}
