import type { ArchiveFormat } from "./archive.ts";
import { tar } from "./tar.ts";
import { zip } from "./zip.ts";

/** Every kind of archive. They are always recognised from their bytes, so no flag names them. */
export const archives: readonly ArchiveFormat[] = [tar, zip];
