import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** Replaces each folder by every `*.thrift` beneath it. */
export function expandFolders(paths: readonly string[]): string[] {
  return paths.flatMap((path) => (statSync(path).isDirectory() ? idlFilesIn(path) : [path]));
}

/** Searches a folder depth first and in byte order, without following links to folders. */
function idlFilesIn(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true });
  entries.sort((one, other) => Buffer.compare(Buffer.from(one.name), Buffer.from(other.name)));
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return idlFilesIn(path);
    return entry.name.endsWith(".thrift") && statSync(path).isFile() ? [path] : [];
  });
}
