import { FileSet } from "../../idl/file-set.ts";
import { Idl, type IdlOptions } from "../../idl/idl.ts";
import { pathArgument } from "../paths.ts";
import { diskHost } from "./disk-host.ts";

/**
 * Reads and checks an IDL file and all that it includes.
 * @example
 * const idl = await loadIdl("events.thrift", { includeDirs: ["vendor"] });
 * const Span = idl.type("Span");
 */
export async function loadIdl(path: string | URL, options: IdlOptions = {}): Promise<Idl> {
  const files = new FileSet(diskHost(options), options);
  return new Idl(files.open(pathArgument(path)), options);
}
