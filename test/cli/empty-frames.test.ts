// Some peers send an empty frame when they flush nothing. Every command passes it over, and counts it.
import { describe, expect, test } from "vitest";
import { HeaderReader } from "../../src/framing/header/streams.ts";
import { concat, hex } from "../support/bytes.ts";
import { runCommand } from "../support/command.ts";
import { collect } from "../support/streams.ts";
import { framed } from "./logs.ts";
import { fileOf } from "./support.ts";

const ping = hex('82 21 01 04 "ping" 00');
const damagedPing = hex('82 21 01 04 "ping" 1f');
const empty = hex("00 00 00 00");
const inHeader = (message) => concat([hex("0f ff 0000 00000001 0001 02 00 00 00"), message]);
const frames = { framed, header: (message) => framed(inHeader(message)) };
const line = '{"name":"ping","type":"call","seqid":1,"body":{}}\n';

const service = () => ["--idl", fileOf("service Desk { void ping() }"), "--service", "Desk"];
const events = ({ stdout }) => stdout.trimEnd().split("\n").map(JSON.parse);

describe.for(Object.keys(frames))("in the framing %s", (framing) => {
  const message = frames[framing](ping);

  test("an empty frame between messages is no damage", async () => {
    const file = fileOf(concat([message, empty, message]));
    expect(await runCommand(["decode", ...service(), file])).toMatchObject({ code: 0, stdout: line + line });
    expect(events(await runCommand(["inspect", "--json", file])).at(-1)).toMatchObject({ records: 2, damaged: false });
    const size = 2 * message.length + 4;
    expect(await runCommand(["split", "--envelopes", "--parts", "2", file])).toMatchObject({
      code: 0,
      stdout: `0:${message.length + 4}\n${message.length + 4}:${size}\n`,
    });
  });

  test("an empty frame has a number", async () => {
    const file = fileOf(concat([message, empty, frames[framing](damagedPing)]));
    const place = `(record 2, which starts at byte ${message.length + 4})`;
    expect((await runCommand(["decode", ...service(), file])).stderr).toContain(place);
    const inspected = events(await runCommand(["inspect", "--json", file]));
    expect(inspected.find(({ event }) => event === "damage")).toMatchObject({ record: 2 });
    if (framing === "framed") expect((await runCommand(["convert", "--envelopes", file])).stderr).toContain(place);
  });
});

test("convert leaves an empty frame out", async () => {
  const input = concat([framed(ping), empty, framed(ping)]);
  const bytes = concat([framed(ping), framed(ping)]);
  expect(await runCommand(["convert", "--envelopes"], { input })).toMatchObject({ code: 0, bytes });
});

test("HeaderReader passes an empty frame", async () => {
  const messages = await collect(new HeaderReader(concat([frames.header(ping), empty, frames.header(ping), empty])));
  expect(messages.map(({ payload }) => payload)).toEqual([ping, ping]);
});

test("split knows THeader's 64-bit lengths", async () => {
  const frame = concat([hex('"BIGF" 00000000'), frames.header(ping)]);
  const file = fileOf(concat([frame, frame]));
  const { length } = frame;
  const ranges = await runCommand(["split", ...service(), "--parts", "2", file]);
  expect(ranges).toMatchObject({ code: 0, stdout: `0:${length}\n${length}:${2 * length}\n` });
  const second = await runCommand(["decode", ...service(), "--range", `${length}:${2 * length}`, file]);
  expect(second).toMatchObject({ code: 0, stdout: line });
});

test.for(["[,@,,@,]", "[@,]", "[@ @]", "[,]"])(
  "encode refuses the array %s of messages and of records",
  async (shape) => {
    const asMessages = await runCommand(["encode", ...service(), "--protocol", "compact"], {
      input: shape.replaceAll("@", line),
    });
    const asRecords = await runCommand(
      ["encode", "--idl", fileOf("struct A {}"), "--type", "A", "--protocol", "compact"],
      {
        input: shape.replaceAll("@", "{}"),
      },
    );
    expect([asMessages.code, asRecords.code]).toEqual([1, 1]);
  },
);
