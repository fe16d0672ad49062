/**
 * Path helpers for includes. They avoid `node:path` so that they work in any runtime.
 * @module
 */

export function isAbsolute(path: string): boolean {
  return /^(?:[a-z]:)?[\\/]/i.test(path);
}

export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** The file name without its extension: `a/b/geo.thrift` gives `geo`. */
export function stem(path: string): string {
  return baseName(path).replace(/\.[^.]*$/, "");
}

export function normalize(path: string): string {
  const parts: string[] = [];
  for (const part of path.split(/[\\/]/)) {
    if (part === ".." && parts.length > 0 && parts.at(-1) !== "..") parts.pop();
    else if (part !== "." && part !== "") parts.push(part);
  }
  return (path.startsWith("/") ? "/" : "") + parts.join("/");
}
