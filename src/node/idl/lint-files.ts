import { Linter, type LinterOptions } from "../../lint/linter.ts";
import type { LintMessage } from "../../lint/messages.ts";
import { diskHost } from "./disk-host.ts";
import { expandFolders } from "./folders.ts";

/** Lints files, and every `*.thrift` beneath folders, in the order given. */
export async function lintFiles(paths: readonly string[], options: LinterOptions = {}): Promise<LintMessage[]> {
  const host = diskHost(options);
  const linter = new Linter(host, options);
  return expandFolders(paths).flatMap((path) => linter.lint(host.read(path), path));
}
