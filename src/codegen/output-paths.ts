/**
 * Where each generated file goes.
 * @module
 */

import { append } from "../idl/file.ts";
import { stem } from "../idl/paths.ts";

/**
 * A file keeps its base name. Files that share one also get as many of their folders as tell them apart. Case does not
 * tell them apart, since it does not on every disk.
 * @param sources Distinct absolute paths.
 * @returns Relative paths without an extension, in the same order.
 */
export function outputPaths(sources: readonly string[]): string[] {
  const byName = new Map<string, string[]>();
  for (const source of sources.toSorted()) append(byName, tail(source, 1).toLowerCase(), source);
  const paths = new Map<string, string>();
  for (const group of byName.values()) {
    const distinctAt = (length: number): number => new Set(group.map((path) => tail(path, length).toLowerCase())).size;
    const most = distinctAt(Infinity);
    let length = 1;
    while (distinctAt(length) < most) length++;
    const counts = new Map<string, number>();
    for (const source of group) {
      const path = tail(source, length);
      const count = (counts.get(path.toLowerCase()) ?? 0) + 1;
      counts.set(path.toLowerCase(), count);
      paths.set(source, count === 1 ? path : `${path}~${count}`);
    }
  }
  return sources.map((source) => paths.get(source) as string);
}

/** The last parts of a path, made safe for an import specifier and kept from naming a `.d.ts` file. */
function tail(source: string, length: number): string {
  const parts = [...source.split(/[\\/]/).slice(0, -1).filter(Boolean), stem(source)].slice(-length);
  return parts.map((part) => part.replace(/[^\p{L}\p{N}_.-]|^\.|^$|\.(?=d(?:\.|$))/gu, "_")).join("/");
}

/** The specifier by which the output `from` imports the output `to`. */
export function importPath(from: string, to: string): string {
  const folders = from.split("/").slice(0, -1);
  const target = to.split("/");
  while (folders.length > 0 && target.length > 1 && folders[0] === target[0]) {
    folders.shift();
    target.shift();
  }
  return ("../".repeat(folders.length) || "./") + target.join("/");
}
