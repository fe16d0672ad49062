import { existsSync, lstatSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { describeValue, escapeControls, quote } from "../wire/text.ts";

const standardStreams = ["/dev/stdin", "/dev/stdout", "/dev/stderr"];
const MAX_LINKS = 40;

export function pathArgument(path: string | URL): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path === "string" && path !== "") return path;
  throw new TypeError(`The path is ${describeValue(path)}, expected a file's name or URL`);
}

/**
 * Where symbolic links lead, even if nothing is there yet. A name for one of our own descriptors, such as
 * `/dev/stdout`, gives its number: opening that anew fails for a socket, and loses the position in a file.
 */
export function followLinks(path: string): string | number {
  let current = path;
  for (let count = 0; count < MAX_LINKS; count++) {
    const descriptor = descriptorNamed(resolve(current));
    if (descriptor >= 0) return descriptor;
    const folder = realpathSync.native(dirname(current));
    if (!lstatSync(current, { throwIfNoEntry: false })?.isSymbolicLink()) {
      return join(folder, basename(current), current.endsWith(sep) ? sep : "");
    }
    const target = readlinkSync(current);
    current = isAbsolute(target) ? target : folder + sep + target;
  }
  throw Object.assign(new Error("ELOOP: too many symbolic links encountered"), { code: "ELOOP", syscall: "open" });
}

function descriptorNamed(path: string): number {
  const digits = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path)?.[1];
  return digits === undefined ? standardStreams.indexOf(path) : Number(digits);
}

/** Makes a system error name the caller's file. Node's name none for a read or a write, or else a temporary one. */
export function naming(path: string, error: unknown): unknown {
  const failure = error as NodeJS.ErrnoException | undefined;
  if (typeof failure?.syscall !== "string" || failure.path === path) return error;
  const call = ["read", "write"].includes(failure.syscall) || !failure.path ? failure.syscall : "open";
  failure.message = `${failure.message.split(", ")[0]}, ${call} '${escapeControls(path)}'`;
  failure.path = path;
  return failure;
}

const pathProblems = {
  ENOENT: "There is no such file",
  EISDIR: "It is a folder, expected a file",
  EEXIST: "It is a file, expected a folder",
  ENOTDIR: "The path has a file where a folder is expected",
  EACCES: "Permission is denied",
  ELOOP: "There are too many symbolic links",
  ENAMETOOLONG: "The name is too long",
} as const;

export type PathCode = keyof typeof pathProblems;

/** Whether the system has refused a path. Other system errors, such as a full disk, are no fault of the path. */
export function isPathFailure(error: unknown): error is Error & { code: PathCode; path: string } {
  const { code = "", path, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall !== undefined && path !== undefined && Object.hasOwn(pathProblems, code);
}

/** Says in a sentence why a path cannot be used. */
export function describePathProblem(path: string, code: PathCode): string {
  if (code !== "ENOENT") return pathProblems[code];
  // Node lists such a name with U+FFFD in place of its bytes, and then cannot find it.
  if (path.includes("\ufffd")) return "There is no such file, or its name is not UTF-8 and must be changed";
  if (!existsSync(dirname(path))) return `There is no folder ${dirname(path)}`;
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return pathProblems[code];
  return `It is a symbolic link to ${quote(readlinkSync(path), 1000)}, which does not exist`;
}

/** Its errors name the file, which Node's error for a folder does not. */
export function readWholeFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw naming(path, error);
  }
}
