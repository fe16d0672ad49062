/**
 * Runs the other libraries' code generators. Each function gives the path of the result, or, after a notice,
 * `undefined` when a program that it needs is not installed.
 * @module
 */

import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { benchFolder, cachedFolder } from "../support/cache.ts";
import { notice } from "../support/report.ts";

const run = (command: string, args: readonly string[], cwd: string): unknown =>
  execFileSync(command, args, { cwd, stdio: "pipe" });

const markCommonJs = (folder: string): void => writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }');

const thriftVersion = (): string | undefined => spawnSync("thrift", ["--version"]).stdout?.toString();

export async function generateApache(idl: string): Promise<string | undefined> {
  const version = thriftVersion();
  if (version === undefined) {
    notice("npm's thrift is left out: it needs Apache's compiler (thrift-compiler in Debian)");
    return undefined;
  }
  const folder = await cachedFolder("apache", [version, idl, readFileSync(idl)], (draft) => {
    run("thrift", ["-r", "--gen", "js:node", "-out", ".", idl], draft);
    markCommonJs(draft);
  });
  return join(folder, `${basename(idl, ".thrift")}_types.js`);
}

export async function generateCreditKarma(idl: string): Promise<string> {
  const generator = join(benchFolder, "node_modules/@creditkarma/thrift-typescript/dist/main/bin/index.js");
  const inputs = [idl, join(benchFolder, "package-lock.json")].map((file) => readFileSync(file));
  const folder = await cachedFolder("credit-karma", inputs, (draft) => {
    const options = ["--target", "thrift-server", "--rootDir", dirname(idl), "--sourceDir", ".", "--outDir", draft];
    run(process.execPath, [generator, ...options, basename(idl)], draft);
    // Compiled as its users do. A bundler would put a getter before every use of the library.
    const { transpile } = createRequire(import.meta.url)("typescript");
    for (const file of readdirSync(draft).map((name) => join(draft, name))) {
      const code = transpile(readFileSync(file, "utf8"), { module: "commonjs", target: "es2017" });
      writeFileSync(file.replace(/ts$/, "js"), code);
      rmSync(file);
    }
    markCommonJs(draft);
  });
  return join(folder, "index.js");
}

/** Builds `worker.cpp`, which knows the types of `events.thrift`. */
export async function generateCpp(idl: string): Promise<string | undefined> {
  const version = thriftVersion();
  const input = "#include <thrift/protocol/TProtocol.h>\n#include <boost/numeric/conversion/cast.hpp>";
  if (version === undefined || spawnSync("c++", ["-x", "c++", "-M", "-"], { input }).status !== 0) {
    notice("C++ is left out: it needs Debian's g++, thrift-compiler, libthrift-dev and libboost-dev, or their like");
    return undefined;
  }
  const source = join(benchFolder, "programs", "worker.cpp");
  const folder = await cachedFolder("cpp", [version, readFileSync(idl), readFileSync(source)], (draft) => {
    // With templates, the generated code calls the protocol and the transport directly.
    run("thrift", ["--gen", "cpp:templates", "-out", ".", idl], draft);
    run("c++", ["-O2", "-DNDEBUG", "-std=c++17", "-I.", source, "events_types.cpp", "-lthrift", "-o", "worker"], draft);
  });
  return join(folder, "worker");
}
