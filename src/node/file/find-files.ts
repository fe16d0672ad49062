/**
 * From the paths, folders, globs and URLs that a user names to a list of files.
 * @module
 */

import { existsSync, lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { join, parse, sep } from "node:path";
import { shownUrl } from "../../files/download.ts";
import { isHiddenName } from "../../files/unpack.ts";
import { escapeControls } from "../../wire/text.ts";
import { isPathFailure, pathArgument } from "../paths.ts";
import type { Input } from "./input.ts";

const wildcard = /[*?[{]/;
const separator = sep === "/" ? /\// : /[\\/]/;

/**
 * The files of a folder or a glob come in the order of their names, and those of a subfolder in its place. A name that
 * matches nothing is the system's `ENOENT` error.
 * @param keepsUnreadable Lists an entry that cannot be looked into, such as a link that leads nowhere, as an empty file.
 * It then fails in its turn, when it is opened, instead of now.
 */
export function findFiles(name: string | URL, keepsUnreadable = false): Input[] {
  if (isRemote(name)) return [urlInput(name)];
  const path = pathArgument(name);
  // A file may have a wildcard in its own name.
  if (!wildcard.test(path) || exists(path)) return filesAt(path, [], keepsUnreadable && exists(path));
  const { root } = parse(path);
  const matches = withoutBraces(path.slice(root.length)).flatMap((glob) => matchesIn(root, glob.split(separator)));
  if (matches.length === 0) {
    const message = `ENOENT: no file matches '${escapeControls(path)}'`;
    throw Object.assign(new Error(message), { code: "ENOENT", syscall: "glob", path });
  }
  const files = matches.flatMap((match) => filesAt(match, [], keepsUnreadable));
  return [...new Map(files.map((file) => [file.path, file])).values()]; // `**` also matches the folders above a file.
}

/** Also for a URL that cannot be read, since an error about a path would show its password. */
function isRemote(name: string | URL): boolean {
  if (name instanceof URL) return name.protocol !== "file:";
  return /^https?:\/\//i.test(name) || (/^[a-z][a-z\d+.-]+:\/\//i.test(name) && !existsSync(name));
}

function urlInput(name: string | URL): Input {
  // The platform's error would quote the URL, password and all.
  if (!URL.canParse(String(name))) throw new TypeError("A name begins as a URL does, but is not a valid one");
  const url = new URL(name);
  if (!/^https?:$/.test(url.protocol))
    throw new TypeError(`Cannot read a ${url.protocol} URL, expected http: or https:`);
  return { name: shownUrl(url), path: undefined, size: undefined, url: url.href };
}

/** @param ancestors The folders that the walk is inside, to which a symbolic link may lead back. */
function filesAt(path: string, ancestors: readonly Stats[], keepsUnreadable: boolean): Input[] {
  try {
    const stats = statSync(path);
    if (stats.isFile()) return [{ name: path, path, size: stats.size, inode: stats.ino }];
    // A pipe or a device is read only if it is named, since it may never end.
    if (!stats.isDirectory()) return ancestors.length > 0 ? [] : [{ name: path, path, size: undefined }];
    if (ancestors.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino)) return [];
    const inside = [...ancestors, stats];
    const folder = join(path, "-").slice(0, -1); // Joining each name would tidy the whole path again.
    return namesIn(path)
      .filter((name) => !isHiddenName(name))
      .flatMap((name) => filesAt(folder + name, inside, keepsUnreadable));
  } catch (error) {
    if (!keepsUnreadable || !isPathFailure(error)) throw error;
    return [{ name: path, path, size: 0 }];
  }
}

function matchesIn(folder: string, [step, ...rest]: readonly string[]): string[] {
  if (step === undefined) return exists(folder) ? [folder] : [];
  const stats = statOrNothing(folder || ".");
  // A link that leads nowhere may stand for a folder of matches, so it is not passed over.
  if (!stats?.isDirectory()) return !stats && exists(folder) ? [folder] : [];
  if (!wildcard.test(step)) return matchesIn(join(folder, step), rest);
  if (step === "**") {
    const entries = readdirSync(folder || ".", { withFileTypes: true });
    const folders = entries.filter((entry) => entry.isDirectory() && !isHiddenName(entry.name)).map(({ name }) => name);
    const deeper = folders.sort().flatMap((name) => matchesIn(join(folder, name), [step, ...rest]));
    return [...matchesIn(folder || ".", rest), ...deeper];
  }
  const pattern = patternOf(step);
  return namesIn(folder || ".")
    .filter((name) => pattern.test(name) && (isHiddenName(step) || !isHiddenName(name)))
    .flatMap((name) => matchesIn(join(folder, name), rest));
}

/** One glob for each way to choose among `{a,b}`. */
function withoutBraces(glob: string): string[] {
  const [, before, choices, after] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(glob) ?? [];
  return choices === undefined
    ? [glob]
    : choices.split(",").flatMap((choice) => withoutBraces(before + choice + after));
}

function patternOf(step: string): RegExp {
  const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const range = (_: string, from: string, to = from): string => (from <= to ? `${literal(from)}-${literal(to)}` : "");
  const source = step.replace(/\*+|\[([!^]?)([^\]]+)\]|./gsu, (token, not?: string, set?: string) => {
    if (set !== undefined) return `[${not ? "^" : ""}${set.replace(/(.)(?:-(.))?/gsu, range)}]`;
    return token.startsWith("*") ? ".*" : token === "?" ? "." : literal(token);
  });
  return new RegExp(`^${source}$`, "su");
}

/** Sorted by code unit, so that the order is the same on every machine. */
function namesIn(folder: string): string[] {
  return readdirSync(folder).sort();
}

/** A link counts even if it leads nowhere. */
function exists(path: string): boolean {
  return statOrNothing(path, lstatSync) !== undefined;
}

function statOrNothing(path: string, stat = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch (error) {
    if (["ENOTDIR", "ELOOP"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}
