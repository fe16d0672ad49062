import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect } from "vitest";

const root = fileURLToPath(new URL("../..", import.meta.url));

function node(args, options) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", ...options });
  return { code: status, stdout, stderr };
}

export const tsc = (...args) => node([join(root, "node_modules/typescript/bin/tsc"), ...args]);

/** Writes each text or bytes to its path beneath `folder`. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/**
 * A user's project with the built package in its `node_modules`, for the tests of one file. It suits code that
 * imports "thriftstream", and its command starts several times sooner than from source.
 */
export function userProject() {
  let folder = "";
  const installed = () => join(folder, "node_modules/thriftstream");
  beforeAll(() => {
    folder = writeFiles(mkdtempSync(join(tmpdir(), "thriftstream-")), { "package.json": '{ "type": "module" }' });
    expect(tsc("-p", root, "--noCheck", "--outDir", join(installed(), "dist"))).toMatchObject({ code: 0 });
    copyFileSync(join(root, "package.json"), join(installed(), "package.json"));
    symlinkSync(join(root, "node_modules"), join(installed(), "node_modules"), "junction");
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return {
    /** A new folder inside the project, holding `files`. */
    folder: (files = {}) => writeFiles(mkdtempSync(join(folder, "case-")), files),
    run: (args, options) => node([join(installed(), "dist/cli/main.js"), ...args], options),
  };
}
