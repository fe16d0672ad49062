/**
 * The client's side of SASL PLAIN, as HiveServer2 expects it. After it, messages travel in ordinary frames.
 * @module
 */

import { lossyText } from "../../framing/header/frame.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { formatAhead } from "../../message/detect-format.ts";
import { describeForeign } from "../../rpc/client/foreign-answer.ts";
import type { Link } from "../../rpc/link.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { TransportError } from "../../wire/errors.ts";
import { hexByte } from "../../wire/fault.ts";
import { attempt } from "../../wire/native.ts";
import { quote } from "../../wire/text.ts";

/** The password is sent in the clear, so use TLS where the network is not trusted. */
export interface SaslPlain {
  readonly user: string;
  readonly password: string;
  /** Whom to act as, if not the user. */
  readonly authorizationId?: string | undefined;
}

const Status = { start: 1, ok: 2, bad: 3, error: 4, complete: 5 } as const;
const HEADER_BYTES = 5;
/** Far more than a refusal takes, which is a line of text. */
const MAX_ANSWER_BYTES = 65_536;

export function checkSasl({ user, password, authorizationId = "" }: SaslPlain): void {
  const isText = (part: unknown): boolean => typeof part === "string" && !part.includes("\0");
  if ([user, password, authorizationId].every(isText) && user !== "" && password !== "") return;
  throw new TypeError("The option sasl needs a user and a password that are not empty and have no NUL");
}

export async function logIn(
  { supply, drain }: Link,
  { user, password, authorizationId = "" }: SaslPlain,
): Promise<void> {
  const output = new ByteOutput();
  writeStep(output, Status.start, "PLAIN");
  writeStep(output, Status.complete, `${authorizationId}\0${user}\0${password}`);
  await drain.write(output.take());

  const input = new StreamInput(supply);
  const header = await take(input, HEADER_BYTES);
  const status = header[0] as number;
  const length = new DataView(header.buffer).getUint32(1);
  const isKnown = status === Status.bad || status === Status.error || status === Status.complete;
  if (!isKnown || length > MAX_ANSWER_BYTES)
    throw notSasl(Buffer.concat([header, input.bytes.subarray(input.position, input.filled)]));
  const text = lossyText(await take(input, length));
  if (status !== Status.complete) throw refused(`the server said ${quote(text, 500)}`);
}

function writeStep(output: ByteOutput, status: number, text: string): void {
  const payload = new TextEncoder().encode(text);
  const start = output.reserve(HEADER_BYTES);
  output.bytes[start] = status;
  output.view.setUint32(start + 1, payload.length);
  output.writeBytes(payload);
}

async function take(input: StreamInput, count: number): Promise<Uint8Array> {
  const bytes = (await input.peek(count)).slice();
  if (bytes.length < count) throw refused("the server closed the connection; it may not use SASL");
  input.take(count);
  return bytes;
}

function notSasl(answer: Uint8Array): TransportError {
  const start = Array.from(answer.subarray(0, HEADER_BYTES), hexByte).join(" ");
  const found = describeForeign(answer) ?? describeThrift(answer) ?? `data that begins ${start}`;
  return refused(`the server's answer is not that of SASL PLAIN, but ${found}`);
}

/** A server that needs no login takes ours for a call, and may answer with an exception. */
function describeThrift(answer: Uint8Array): string | undefined {
  const format = attempt(() => formatAhead(new ByteInput(answer), Infinity));
  return format && `a Thrift message in ${format.protocol}; the server may need no login`;
}

function refused(reason: string): TransportError {
  return new TransportError("authentication-failed", `Cannot log in: ${reason}`);
}
