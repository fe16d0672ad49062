// Today's source, built as it is shipped. Each part is built once in a run, by the first test that asks for it.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inject } from "vitest";
import { root } from "../../.ci/manifest.ts";

export { root };

const inRunFolder = (...parts) => join(inject("runFolder"), ...parts);
const installed = (...parts) => inRunFolder("node_modules/thriftstream", ...parts);

/** Writes each text or bytes to its path beneath `folder`. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Test files run in several processes. The first to arrive does the work, and the others wait for its outcome. */
function once(name, work) {
  const [failure, done] = ["failure", "done"].map((file) => inRunFolder(name, file));
  if (mkdirSync(inRunFolder(name), { recursive: true })) {
    try {
      work();
    } catch (error) {
      writeFileSync(failure, `${error.message}\n${error.stdout ?? ""}`);
    }
    writeFileSync(done, "");
  }
  const deadline = Date.now() + 120_000;
  while (!existsSync(done) && Date.now() < deadline) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  if (!existsSync(done)) throw new Error(`Cannot build the ${name}: another test began to, and never finished`);
  if (existsSync(failure)) throw new Error(`Cannot build the ${name}: ${readFileSync(failure, "utf8")}`);
}

function build(part) {
  once("folder", () => {
    writeFiles(inRunFolder(), { "package.json": '{ "type": "module" }' });
    mkdirSync(installed(), { recursive: true });
    copyFileSync(join(root, "package.json"), installed("package.json"));
    symlinkSync(join(root, "node_modules"), installed("node_modules"), "junction");
    symlinkSync(join(root, "node_modules/@types"), inRunFolder("node_modules/@types"), "junction");
  });
  const args = ["--import", "tsx", ".ci/build.ts", part, installed("dist")];
  once(part, () => execFileSync(process.execPath, args, { cwd: root, stdio: "pipe" }));
}

/** The path of the command's script. */
export function commandPath() {
  build("command");
  return installed("dist/cli/main.js");
}

/** A new project that holds `files` and can import "thriftstream". It is removed at the end of the run. */
export function projectWithPackage(files = {}) {
  build("library");
  const project = mkdtempSync(inRunFolder("project-"));
  return writeFiles(project, { "package.json": '{ "type": "module" }', ...files });
}
