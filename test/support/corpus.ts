import { readFileSync } from "node:fs";
import { resolve } from "node:path";

/** The folder of files written by other projects. Tests that need it are skipped when it is not set. */
export const corpus = process.env.THRIFT_CORPUS ? resolve(process.env.THRIFT_CORPUS) : undefined;

export const corpusPath = (...parts) => resolve(corpus, ...parts);

/** The cases of `data` or `idl`; none without a corpus. */
export const corpusCases = (folder) =>
  corpus ? JSON.parse(readFileSync(corpusPath(folder, "cases.json"), "utf8")) : [];
