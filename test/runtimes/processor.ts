import { createProcessor, DeclaredError } from "thriftstream/rpc";
import { Notes, Refused } from "./service.ts";

export const processor = createProcessor(Notes, {
  shout({ note }) {
    if (note.text === undefined) throw new DeclaredError(Refused, { why: "no text" });
    return { ...note, text: note.text.toUpperCase() };
  },
});
