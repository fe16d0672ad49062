/**
 * How `call` reaches its server.
 * @module
 */

import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { createSecureContext, type ConnectionOptions as TlsOptions } from "node:tls";
import { InvalidArgumentError, Option } from "commander";
import { readableOf } from "../../io/pair.ts";
import { openSource } from "../../io/source.ts";
import { readWholeFile } from "../../node/paths.ts";
import type { Address } from "../../node/rpc/address.ts";
import { connect } from "../../node/rpc/connect.ts";
import type { SaslPlain } from "../../node/rpc/sasl.ts";
import { socketError } from "../../node/rpc/socket-link.ts";
import { binary } from "../../protocol/binary/index.ts";
import { compact } from "../../protocol/compact/index.ts";
import { json } from "../../protocol/json/index.ts";
import type { Channel } from "../../rpc/channel.ts";
import { httpChannel } from "../../rpc/http/channel.ts";
import type { CodecOptions } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { UsageError } from "../failure.ts";
import { grouped } from "../options.ts";

const protocols = { binary, compact, json } as const;

export interface TargetFlags extends CodecOptions {
  readonly protocol: keyof typeof protocols;
  readonly framing?: "none" | "framed" | "header";
  readonly compression?: "none" | "zlib";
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
    new Option("--framing <kind>", "what the server expects; none without it").choices(["none", "framed", "header"]),
    new Option("--compression <kind>", "zlib for the zlib transport").choices(["none", "zlib"]),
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
    return httpChannel(target, { ...options, fetch: poster(tls), maxBodyBytes: flags.maxRecordBytes ?? 104_857_600 });
  }
  if (flags.header && flags.framing !== "header") throw new UsageError("--header needs --framing header, or a URL");
  return connect({ ...options, ...addressOf(target), tls, sasl: saslOf(flags), connectTimeoutMs });
}

function addressOf(target: string): Address {
  const [, bracketed, host = bracketed, port] = /^(?:\[(.+)\]|([^:/\s]+)):(\d+)$/.exec(target) ?? [];
  if (host !== undefined && Number(port) <= 65_535) return { host, port: Number(port) };
  if (/^unix:./.test(target)) return { path: target.slice("unix:".length) };
  throw new UsageError(`The target is ${quote(target)}, expected HOST:PORT, unix:PATH, or an http or https URL`);
}

function checkHttp(url: string, flags: TargetFlags, tls: TlsOptions | undefined): void {
  const stray = (["framing", "compression", "user"] as const).find((name) => (flags[name] ?? "none") !== "none");
  if (stray) throw new UsageError(`--${stray} is for sockets, and does not apply to a URL`);
  if (!URL.canParse(url)) throw new UsageError(`The target ${quote(url)} is not a valid URL`);
  if (tls && new URL(url).protocol !== "https:") throw new UsageError("TLS needs a URL that begins with https");
  try {
    new Headers(flags.header);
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

/** Node's own `fetch` takes no TLS options, and refuses some ports. */
function poster(tls: TlsOptions | undefined): (url: string, init: RequestInit) => Promise<Response> {
  return (url, { headers, body, signal }) =>
    new Promise((resolve, reject) => {
      const post = new URL(url).protocol === "https:" ? httpsRequest : httpRequest;
      const options = { ...tls, method: "POST", headers: Object.fromEntries(new Headers(headers)), agent: false };
      const request = post(url, signal ? { ...options, signal } : options, (response) => {
        const fields = Object.entries(response.headers).map(([name, value]): [string, string] => [name, String(value)]);
        const { statusCode: status, statusMessage: statusText } = response;
        // Only what the channel reads: the constructor of `Response` refuses some statuses that servers send.
        resolve({
          status,
          statusText,
          headers: new Headers(fields),
          body: readableOf(openSource(response)),
        } as Response);
      });
      request.on("error", (error) => reject(socketError("The HTTP request failed", error))).end(body);
    });
}
