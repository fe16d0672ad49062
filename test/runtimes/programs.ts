import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** `THRIFT_RUNTIMES` is searched before `PATH`, so that a newer Node need not replace the one that runs the tests. */
export function find(program) {
  const folders = [process.env.THRIFT_RUNTIMES, process.env.PATH].join(delimiter).split(delimiter).filter(Boolean);
  const path = folders.map((folder) => join(folder, program)).find((candidate) => existsSync(candidate));
  if (path === undefined) throw new Error(`Cannot find ${program} in THRIFT_RUNTIMES or PATH`);
  return path;
}

export function launchChromium() {
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  return chromium.launch({ executablePath: find("chromium"), args });
}
