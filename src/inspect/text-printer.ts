/**
 * Events as text for people.
 * @module
 */

import { quote } from "../wire/text.ts";
import type {
  DamageEvent,
  EndEvent,
  ForeignEvent,
  FormatEvent,
  InspectionEvent,
  OmittedEvent,
  RecordEvent,
  ValueEvent,
} from "./events.ts";
import { ROW_BYTES } from "./walk.ts";
import { counted } from "./words.ts";

const MIN_OFFSET_WIDTH = "offset".length;
/** The width of the column of offsets when the input's length is unknown, as for a pipe or compressed data. */
const USUAL_OFFSET_WIDTH = 8;

export class TextPrinter {
  readonly #print: (line: string) => void;
  #offsetWidth: number;
  /** A record and its value share a line, as do a simple key and its value, so the first of each waits here. */
  #held: RecordEvent | ValueEvent | undefined;
  #hasTree = false;
  #hasShortened = false;

  /** @param size The length of the input, if it is known. */
  constructor(print: (line: string) => void, size?: number) {
    this.#print = print;
    this.#offsetWidth = size === undefined ? USUAL_OFFSET_WIDTH : Math.max(MIN_OFFSET_WIDTH, String(size).length);
  }

  add(event: InspectionEvent): void {
    if (event.event === "value") {
      this.#value(event);
      return;
    }
    this.#release();
    if (event.event === "record") this.#held = event;
    else if (event.event === "omitted") this.#omitted(event);
    else if (event.event === "format") this.#format(event);
    else if (event.event === "foreign") this.#foreign(event);
    else if (event.event === "damage") this.#damage(event);
    else this.#end(event);
  }

  #format(event: FormatEvent): void {
    if (event.compression !== "none") this.#offsetWidth = Math.max(this.#offsetWidth, USUAL_OFFSET_WIDTH);
    const width = Math.max(9, event.compression.length, event.framing.length);
    for (const part of ["compression", "framing", "protocol", "dialect", "record", "confidence"] as const) {
      const [first = "", ...more] = event.reasons[part]?.split("; ") ?? [];
      if (part === "dialect" && first === "") continue;
      this.#print(`${part.padEnd(13)}${event[part].padEnd(width)} ${first}`.trimEnd());
      for (const reason of more) this.#print(" ".repeat(14 + width) + reason);
    }
  }

  #foreign({ compression, looksLike, advice, hex }: ForeignEvent): void {
    this.#print(
      `Not Thrift data: this looks like ${looksLike}${compression === "none" ? "" : `, inside ${compression}`}.`,
    );
    this.#print(advice);
    this.#print("");
    this.#dump(0, hex);
  }

  #value(event: ValueEvent): void {
    const held = this.#held;
    this.#held = undefined;
    this.#hasShortened ||= event.shortened === true && !event.damaged;
    if (held?.event === "record") {
      this.#record(held, held.envelope && !event.damaged ? undefined : describe(event));
    } else if (held) {
      this.#row(held.offset, event.depth, `[${literal(held)}] ${describe(event)}`);
    } else if (event.part === "key" && event.value !== undefined && !event.damaged) {
      this.#held = event;
    } else {
      this.#row(event.offset, event.depth, `${label(event)} ${describe(event)}`);
    }
  }

  #release(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held?.event === "record") this.#record(held, undefined);
    else if (held) this.#row(held.offset, held.depth, `${label(held)} ${describe(held)}`);
  }

  #record({ record, offset, frameBytes, header, envelope }: RecordEvent, value: string | undefined): void {
    const parts = [
      envelope && `${envelope.type} ${quote(envelope.name, 200)}, seqid ${envelope.seqId}`,
      value,
      frameBytes !== undefined && `${header ? "payload" : "frame"} of ${counted(frameBytes, "byte")}`,
    ];
    this.#row(offset, 0, `record ${record}: ${parts.filter(Boolean).join(", ")}`);
    if (header === undefined) return;
    const { seqId, flags, transforms, headers } = header;
    const undone =
      transforms.length > 0 ? `, ${transforms.join(" and ")} (offsets count from the payload's start)` : "";
    this.#row(undefined, 1, `THeader seqid ${seqId}, flags ${flags}${undone}`);
    for (const [name, text] of headers) this.#row(undefined, 1, `header ${quote(name)} = ${quote(text, 200)}`);
  }

  #omitted({ depth, count, unit }: OmittedEvent): void {
    this.#hasShortened = true;
    this.#row(undefined, depth, `… ${counted(count, unit)} not shown`);
  }

  #damage({ offset, record, path, reason, excerpt }: DamageEvent): void {
    const place = excerpt
      ? `at byte ${offset}, in record ${record}${path && `, at ${path}`}`
      : `in the compressed data, at byte ${offset}`;
    this.#print("");
    this.#print(`Damage ${place}: ${reason}`);
    if (!excerpt) return;
    this.#print("");
    this.#dump(excerpt.offset, excerpt.hex, excerpt.mark);
  }

  #end({ records, bytes, damaged }: EndEvent): void {
    const total = damaged
      ? `${counted(records, "whole record")} before the damage${records > 0 ? `, ending at byte ${bytes}` : ""}.`
      : `${counted(records, "record")} in ${counted(bytes, "byte")}, no damage.`;
    this.#print("");
    this.#print(total);
    if (this.#hasShortened) this.#print("To see more: --all, --show-records, --show-items, --show-bytes.");
  }

  #row(offset: number | undefined, depth: number, text: string): void {
    if (!this.#hasTree) this.#print(`\n${"offset".padStart(this.#offsetWidth)}`);
    this.#hasTree = true;
    this.#print(`${String(offset ?? "").padStart(this.#offsetWidth)}  ${"  ".repeat(depth)}${text}`);
  }

  #dump(start: number, hex: string, mark = -1): void {
    const pairs = hex.match(/../g) ?? [];
    const last = Math.max(mark, start + pairs.length - 1);
    const width = Math.max(this.#offsetWidth, String(last).length);
    for (let row = start - (start % ROW_BYTES); row <= last; row += ROW_BYTES) {
      const cells = Array.from({ length: ROW_BYTES }, (_, column) => pairs[row + column - start]);
      const bytes = cells.map((pair) => pair ?? "  ").join(" ");
      this.#print(`${String(row).padStart(width)}  ${bytes}  ${cells.map(toCharacter).join("")}`.trimEnd());
      if (mark >= row && mark < row + ROW_BYTES) this.#print(`${" ".repeat(width + 2 + 3 * (mark - row))}^^`);
    }
  }
}

function toCharacter(pair: string | undefined): string {
  const byte = Number.parseInt(pair ?? "20", 16);
  return byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".";
}

function label({ id, index, part }: ValueEvent): string {
  return id === undefined ? `[${index}]${part ? ` ${part}:` : ""}` : `${id}:`;
}

function describe(event: ValueEvent): string {
  const { type, value, length, shortened, damaged } = event;
  const unit = value !== undefined ? "byte" : type.startsWith("map") ? "entry" : "item";
  const hasLength = length !== undefined && (type !== "string" || shortened);
  const parts = [type, value !== undefined && literal(event), hasLength && `(${counted(length, unit)})`];
  return [...parts, damaged && "<- damaged"].filter(Boolean).join(" ");
}

export function literal({ type, value, shortened }: Pick<ValueEvent, "type" | "value" | "shortened">): string {
  const text = String(value);
  const spelled = type === "string" ? quote(text, text.length) : type === "binary" ? `0x${text}` : text;
  return shortened ? `${spelled}…` : spelled;
}
