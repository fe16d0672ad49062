import { lineConsumer } from "../../src/cli/input/lines.ts";
import { openSource } from "../../src/io/source.ts";
import { consume } from "../../src/records/consumer.ts";
import { expanded, openCursor } from "../../src/records/named-formats.ts";

/** What `decode` prints, a string for each batch. */
export async function* printed(contents, source, flags, cursorOptions = {}) {
  const cursor = openCursor(contents, expanded(contents, openSource(source), flags), flags, cursorOptions);
  for await (const { text } of consume(cursor, lineConsumer(contents, flags))) yield Buffer.from(text).toString();
}

/** The same, as an array of parsed lines for each batch. */
export async function* parsedLines(...args) {
  for await (const text of printed(...args))
    yield text
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
}
