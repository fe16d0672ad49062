/**
 * Prints how many spans `readFiles` finds. The arguments are the IDL and a file or folder.
 * @module
 */

import { loadLibrary } from "../support/library.ts";

const [idl = "", files = ""] = process.argv.slice(2);
const { binary, loadIdl, readFiles } = await loadLibrary();
const spans = readFiles((await loadIdl(idl)).type("Span"), files, { protocol: binary });
let count = 0;
for await (const batch of spans.batches()) count += batch.length;
console.log(count);
