import { type FrameLabel, type Framer, type FramingOptions, putFrame } from "../framing/format.ts";
import { framed } from "../framing/framed.ts";
import { HeaderEncoder, type HeaderEncoderOptions, type HeaderMessageInput } from "../framing/header/codec.ts";
import { headerFramer } from "../framing/header/framing.ts";
import { unframed } from "../framing/unframed.ts";
import type { ByteOutput } from "../wire/byte-output.ts";

export const messageFramings = ["none", "framed", "header", "framed-header"] as const;

/** What surrounds each message of a connection. `"framed-header"` is a THeader frame inside a plain one. */
export type MessageFraming = (typeof messageFramings)[number];

/** What a THeader frame says about its message. The other framings ignore it. */
export type MessageLabel = Omit<HeaderMessageInput, "payload">;

export function carriesHeaders(framing: MessageFraming): boolean {
  return framing === "header" || framing === "framed-header";
}

/** Frames the messages of one connection, each in any framing. */
export class MessageFramer {
  readonly #framers: Readonly<Record<MessageFraming, Framer>>;

  constructor(limits: FramingOptions, options: HeaderEncoderOptions) {
    const plain = framed.createFramer(limits);
    const header = headerFramer(new HeaderEncoder(options));
    this.#framers = {
      none: unframed.createFramer?.(limits) as Framer,
      framed: plain,
      header,
      "framed-header": nested(plain, header),
    };
  }

  /** Appends one message. If it throws, which may be a `Fault`, `output` is as it was. */
  put(output: ByteOutput, framing: MessageFraming, message: Uint8Array, label?: MessageLabel): void {
    putFrame(this.#framers[framing], output, message, label as FrameLabel | undefined);
  }
}

function nested(outer: Framer, inner: Framer): Framer {
  return {
    headBytes: outer.headBytes + inner.headBytes,
    seal(output, start, label) {
      inner.seal(output, start + outer.headBytes, label);
      outer.seal(output, start, label);
    },
  };
}
