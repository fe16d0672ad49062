/**
 * How `call` reaches its server.
 * @module
 */

import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { createSecureContext, type ConnectionOptions as TlsOptions } from "node:tls";
import { InvalidArgumentError, Option } from "commander";
import { readWholeFile } from "../../node/paths.ts";
import type { Address } from "../../node/rpc/address.ts";
import { connect } from "../../node/rpc/connect.ts";
import type { SaslPlain } from "../../node/rpc/sasl.ts";
import { binary } from "../../protocol/binary/index.ts";
import { compact } from "../../protocol/compact/index.ts";
import { json } from "../../protocol/json/index.ts";
import type { Channel } from "../../rpc/channel.ts";
import { httpChannel } from "../../rpc/http/channel.ts";
import { checkHeader } from "../../rpc/http/headers.ts";
import { carriesHeaders, type MessageFraming, messageFramings } from "../../rpc/message-framer.ts";
import type { LinkCompression } from "../../rpc/zlib-link.ts";
import type { CodecOptions } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { UsageError } from "../failure.ts";
import { grouped } from "../options.ts";

const protocols = { binary, compact, json } as const;

export interface TargetFlags extends CodecOptions {
  readonly protocol: keyof typeof protocols;
  readonly framing?: MessageFraming;
  readonly compression?: LinkCompression;
  readonly header?: [name: string, value: string][];
  readonly user?: string;
  readonly tls?: boolean;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly insecure?: boolean;
}

export function targetOptions(): Option[] {
  return grouped("Connection:", [
    new Option("--protocol <name>", "how values are encoded").choices(Object.keys(protocols)).default("binary"),
    new Option("--framing <kind>", "what the server expects; none without it").choices(messageFramings),
    new Option("--compression <kind>", "the zlib transport, bare or inside frames").choices([
      "none",
      "zlib",
      "framed-zlib",
    ]),
    new Option("-H, --header <'name: value'>", "for THeader or HTTP (repeatable)").argParser(addHeader),
    new Option("--user <name>", "log in by SASL PLAIN, with the password in THRIFT_PASSWORD"),
    new Option("--tls", "use TLS; the next four flags imply it"),
    new Option("--ca <file>", "trust these authorities instead of the usual ones"),
    new Option("--cert <file>", "the client's certificate"),
    new Option("--key <file>", "its key, unless that is in the same file"),
    new Option("--insecure", "do not verify the server's certificate"),
  ]);
}

function addHeader(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, name, value] = /^([^:\s]+):\s*(.*)$/.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Expected 'name: value'.");
  return [...earlier, [name, value]];
}

export async function openChannel(target: string, flags: TargetFlags, connectTimeoutMs: number): Promise<Channel> {
  const options = { ...flags, protocol: protocols[flags.protocol] };
  const tls = tlsOf(flags);
  if (/^https?:\/\//i.test(target)) {
    checkHttp(target, flags, tls);
    const agent = /^https/i.test(target) ? new HttpsAgent(tls) : new HttpAgent();
    return httpChannel(target, {
      ...options,
      agent,
      headers: flags.header,
      maxBodyBytes: flags.maxRecordBytes ?? 104_857_600,
    });
  }
  if (flags.header && !carriesHeaders(flags.framing ?? "none"))
    throw new UsageError("--header needs --framing header, or a URL");
  return connect({ ...options, ...addressOf(target), tls, sasl: saslOf(flags), connectTimeoutMs });
}

function addressOf(target: string): Address {
  const [, bracketed, host = bracketed, port] = /^(?:\[(.+)\]|([^:/\s]+)):(\d+)$/.exec(target) ?? [];
  if (host !== undefined && Number(port) <= 65_535) return { host, port: Number(port) };
  if (/^unix:./.test(target)) return { path: target.slice("unix:".length) };
  throw new UsageError(`The target is ${quoteTarget(target)}, expected HOST:PORT, unix:PATH, or an http or https URL`);
}

function checkHttp(url: string, flags: TargetFlags, tls: TlsOptions | undefined): void {
  const stray = (["compression", "user"] as const).find((name) => (flags[name] ?? "none") !== "none");
  if (stray) throw new UsageError(`--${stray} is for sockets, and does not apply to a URL`);
  if (!URL.canParse(url)) throw new UsageError(`The target ${quoteTarget(url)} is not a valid URL`);
  if (tls && new URL(url).protocol !== "https:") throw new UsageError("TLS needs a URL that begins with https");
  try {
    for (const [name, value] of flags.header ?? []) checkHeader(name, value);
  } catch {
    throw new UsageError("A --header has characters that HTTP cannot carry");
  }
}

/** The password is not a flag, where other users of the machine could read it. */
function saslOf({ user, framing = "framed" }: TargetFlags): SaslPlain | undefined {
  if (user === undefined) return undefined;
  const password = process.env.THRIFT_PASSWORD;
  if (!user || !password) throw new UsageError("--user needs a name, and a password in the variable THRIFT_PASSWORD");
  if (framing !== "framed") throw new UsageError("--user brings frames of its own: leave out --framing");
  return { user, password };
}

function tlsOf({ tls, ca, cert, key = cert, insecure }: TargetFlags): TlsOptions | undefined {
  if (!(tls || ca || key || insecure)) return undefined;
  if (key && !cert) throw new UsageError("--key needs --cert");
  const files = Object.entries({ ca, cert, key }).flatMap(([name, path]) =>
    path ? [[name, readWholeFile(path)]] : [],
  );
  try {
    return { secureContext: createSecureContext(Object.fromEntries(files)), rejectUnauthorized: !insecure };
  } catch (error) {
    throw new UsageError(`Cannot use --cert and --key, which must be PEM files: ${(error as Error).message}`);
  }
}

/** Hides the user name and password that a URL may hold. */
function quoteTarget(target: string): string {
  return quote(target.replace(/^(\w+:\/\/)?.*@/s, "$1…@"));
}
