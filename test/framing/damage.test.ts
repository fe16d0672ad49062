// Every cut and 200 bit flips of a small file in each format.
import { describe, expect, test } from "vitest";
import { framings } from "../../src/framing/names.ts";
import { compact } from "../../src/index.ts";
import { flipped } from "../compression/samples.ts";
import { Random } from "../fuzz/random.ts";
import { written } from "../support/written.ts";
import { bytesOf, Note, notesOf, readNotes, salvageNotes } from "./notes.ts";
import { layouts, sequenceFileOf } from "./sequence-files.ts";

const notes = notesOf(4, 20);

/** `fileOf` gives a file of some notes. One that `isChecked` has a checksum over each record. */
const subjects = [
  ...[1, 2, 4, 5, 7, 9, 10]
    .map((index) => layouts[index])
    .map((layout) => ({
      name: `sequence-file ${Object.values(layout)
        .slice(0, 3)
        .filter((part) => typeof part === "string")}`,
      options: { framing: framings["sequence-file"] },
      isChecked: layout.mode !== "none" && layout.codec !== "SnappyCodec" && layout.value !== "null",
      fileOf: (some) =>
        sequenceFileOf(
          [some.slice(0, 2), some.slice(2)].filter(({ length }) => length).map((part) => part.map(bytesOf)),
          layout,
        ),
    })),
  ...["base64", "hex", "varint", "le32"].flatMap((name) =>
    ["none", "zlib"].map((recordCompression) => {
      const options = { framing: framings[name], recordCompression };
      const fileOf = (some) => written(Note, some, { ...options, protocol: compact });
      return { name: `${name} ${recordCompression}`, options, isChecked: recordCompression === "zlib", fileOf };
    }),
  ),
];

const isWritten = (item) => notes.some(({ text, stars }) => item.text === text && item.stars === stars);

describe.for(subjects)("$name", ({ name, options, isChecked, fileOf }) => {
  test("gives the whole records before any cut, and an error unless the cut is between records", async () => {
    const file = await fileOf(notes);
    let cleanCuts = 0;
    for (let length = 1; length < file.length; length++) {
      const { items, error } = await readNotes(file.subarray(0, length), options);
      if (!items.every((item, index) => item.stars === index && isWritten(item))) expect.fail(`at ${length} bytes`);
      if (error) expect(error.name).toBe("ProtocolError");
      else cleanCuts++;
    }
    // A line is whole without its line break or its padding, and a SequenceFile may end after its header or a mark.
    expect(cleanCuts).toBeLessThanOrEqual(options.framing.isText ? 4 * notes.length : notes.length + 1);
  });

  test("notices a flipped bit, unless only a record's own bytes would show it", async () => {
    const file = await fileOf(notes);
    const random = new Random(name);
    for (let count = 0; count < 200; count++) {
      const bit = random.below(8 * file.length);
      const { items, error, damage } = await salvageNotes(flipped(file, bit), options);
      const strangers = items.filter((item) => !isWritten(item));
      if (error) expect(error.name).toBe("ProtocolError");
      if (!error && damage.length === 0 && items.length !== notes.length) expect.fail(`bit ${bit} loses records`);
      // Snappy copies a changed byte into the later records of its block.
      const most = isChecked ? 0 : name.startsWith("sequence-file block") ? 2 : 1;
      if (strangers.length > most) expect.fail(`bit ${bit} gives ${JSON.stringify(strangers)}`);
    }
  });
});
