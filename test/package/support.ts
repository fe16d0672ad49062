import { join } from "node:path";
import { inject } from "vitest";
import { entryPoints } from "../../.ci/manifest.ts";
import { run } from "../support/installed.ts";

export const folder = inject("packageFolder");
export const clone = join(folder, "clone");
export const tarball = join(folder, "thriftstream.tgz");

/** A CommonJS project with the tarball installed, and the files of `fixtures`. */
export const project = join(folder, "project");

export const specifiers = entryPoints.map(({ specifier }) => specifier);

/** A file of one of the packages that `tools/package.json` lists. */
export const tool = (path) => join(folder, "tools/node_modules", path);

export const node = (args, cwd = project) => run(process.execPath, args, { cwd });

export const thriftstream = (args, cwd = project) => run(join(cwd, "node_modules/.bin/thriftstream"), args, { cwd });
