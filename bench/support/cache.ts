import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const benchFolder = fileURLToPath(new URL("..", import.meta.url));

const cacheFolder = join(benchFolder, ".cache");
let runFolder: string | undefined;

/** A new folder that is removed when the process exits. Programs in it can import the packages of the benchmarks. */
export function scratchFolder(): string {
  if (runFolder === undefined) {
    mkdirSync(cacheFolder, { recursive: true });
    const folder = mkdtempSync(join(cacheFolder, "run-"));
    process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
    runFolder = folder;
  }
  return mkdtempSync(join(runFolder, "files-"));
}

/** A folder that `fill` writes once for these `inputs`. It appears whole, so runs side by side can share it. */
export async function cachedFolder(
  name: string,
  inputs: readonly (string | Uint8Array)[],
  fill: (folder: string) => void | Promise<void>,
): Promise<string> {
  const hash = createHash("sha256").update(fill.toString());
  for (const input of inputs) hash.update(input);
  const folder = join(cacheFolder, `${name}-${hash.digest("hex").slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  const draft = scratchFolder();
  await fill(draft);
  try {
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  }
  return folder;
}
