// Vitest's global setup: one folder for a whole run, in which the test files share what is built.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  project.provide("runFolder", folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
