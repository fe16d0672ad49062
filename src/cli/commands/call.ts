import { type Command, InvalidArgumentError, Option } from "commander";
import { IdlError } from "../../idl/errors.ts";
import { enumForms, i64Forms } from "../../json/settings.ts";
import { fromJson, toJson } from "../../json/text.ts";
import { ApplicationError } from "../../message/application-error.ts";
import { loadIdl } from "../../node/idl/load-idl.ts";
import { createClient } from "../../rpc/client/client.ts";
import { DeclaredError } from "../../rpc/declared-error.ts";
import type { Method, Service } from "../../schema/service.ts";
import { resolve } from "../../schema/types.ts";
import { ThriftError } from "../../wire/errors.ts";
import { escapeControls, nearest, quote } from "../../wire/text.ts";
import { decodeUtf8 } from "../../wire/utf8.ts";
import { DataError, UsageError } from "../failure.ts";
import { addOptions, type CodecFlags, grouped, limitOptions, withFlagNames } from "../options.ts";
import { openChannel, type TargetFlags, targetOptions } from "./call-target.ts";
import { includeOption, negativeIdsOption, print } from "./idl-common.ts";

interface CallFlags extends TargetFlags, CodecFlags {
  readonly idl?: string;
  readonly include?: string[];
  readonly allowNegKeys?: boolean;
  readonly service?: string;
  readonly multiplex?: string;
  readonly showHeaders?: boolean;
  /** In seconds. */
  readonly timeout: number;
}

export function register(program: Command): void {
  const command = program
    .command("call")
    .description("Call one method of a service, with JSON in and out")
    .argument("<target>", "HOST:PORT, unix:PATH, or an http or https URL")
    .argument("<method>", "the method's name")
    .argument("[json]", "its arguments as an object, by name; - reads them from standard input", "{}")
    .action(call);
  const service = grouped("Service:", [
    new Option("--idl <file>", "the .thrift file that defines the service"),
    includeOption(),
    negativeIdsOption(),
    new Option("--service <name>", "needed if the file defines several"),
    new Option("--multiplex <name>", "the name under which a multiplexed server has the service"),
    new Option("--dialect <name>", "whose rules apply; apache without it").choices(["apache", "fbthrift"]),
  ]);
  const timeout = grouped("Connection:", [
    new Option("--timeout <seconds>", "for connecting and calling together").argParser(parseSeconds).default(30),
  ]);
  const output = grouped("Output:", [
    new Option("--i64 <form>", "how an i64 is printed; auto without it").choices(i64Forms),
    new Option("--enums <form>", "how an enum is printed; name without it").choices(enumForms),
    new Option("--utf8 <rule>", "what invalid text is met with; error without it").choices(["error", "replace"]),
    new Option("--required <rule>", "what a missing required field is met with; error without it").choices([
      "error",
      "ignore",
    ]),
    new Option("--show-headers", "print the reply's headers to standard error"),
  ]);
  addOptions(command, service, targetOptions(), timeout, output, limitOptions());
}

function parseSeconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Expected a number of seconds above 0.");
}

async function call(target: string, name: string, json: string, flags: CallFlags): Promise<void> {
  const service = await loadService(flags);
  const method = findMethod(service, name);
  try {
    const args = fromJson(method.args, json === "-" ? await readInput(flags) : json, flags);
    const result = await send(target, service, method, args, flags);
    if (method.returns) await print(`${toJson(method.returns, result, flags)}\n`);
  } catch (error) {
    if (error instanceof DeclaredError) {
      const field = method.result.fields.find(({ id, type }) => id !== 0 && resolve(type) === resolve(error.type));
      await print(`${toJson(method.result, { [field?.name as string]: error.value }, flags)}\n`);
      throw new DataError(`${name} threw ${error.message}`);
    }
    if (error instanceof ApplicationError) throw new DataError(`${name} failed (${error.code}): ${error.message}`);
    if (!(error instanceof ThriftError)) throw error;
    if (error.code === "authentication-failed" && flags.user === undefined) {
      throw new DataError(`${error.message}; log in with --user`);
    }
    throw new DataError(error.code === "timed-out" ? timedOut(flags) : withFlagNames(error.message));
  }
}

function timedOut({ timeout }: CallFlags): string {
  return `No answer came within --timeout (${timeout} s); a server that expects another framing may never give one`;
}

async function send(
  target: string,
  service: Service,
  method: Method,
  args: Record<string, unknown>,
  flags: CallFlags,
): Promise<unknown> {
  const deadline = performance.now() + 1000 * flags.timeout;
  const channel = await openChannel(target, flags, 1000 * flags.timeout);
  try {
    return await createClient(service, channel, { serviceName: flags.multiplex })[method.name]?.(args, {
      timeoutMs: Math.max(1, deadline - performance.now()),
      headers: new Map(flags.header),
      onHeaders: flags.showHeaders ? printHeaders : undefined,
    });
  } finally {
    await channel.close();
  }
}

function printHeaders(headers: ReadonlyMap<string, string>): void {
  for (const [name, value] of headers) process.stderr.write(`${escapeControls(`${name}: ${value}`)}\n`);
}

/** Reads standard input. It stops soon after `maxJsonBytes`, and leaves it to the parser to report the limit. */
async function readInput({ maxJsonBytes = 2 ** 28 }: CallFlags): Promise<string> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of process.stdin as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((length += chunk.length) > maxJsonBytes) break;
  }
  const text = decodeUtf8(Buffer.concat(chunks), 0, length, length > maxJsonBytes);
  if (text === undefined) throw new DataError("Standard input is not valid UTF-8");
  return text;
}

async function loadService({ idl: path, include, allowNegKeys, service }: CallFlags): Promise<Service> {
  if (path === undefined) throw new UsageError("--idl is needed: the .thrift file that defines the service");
  const idl = await loadIdl(path, { includeDirs: include ?? [], allowNegativeIds: allowNegKeys, check: "used" });
  const names = idl.file.program.definitions.filter(({ kind }) => kind === "Service").map(({ name }) => name);
  const chosen = service ?? (names.length === 1 ? names[0] : undefined);
  if (chosen === undefined) {
    throw new UsageError(names.length ? `--service is needed: one of ${names.join(", ")}` : `${path} has no service`);
  }
  try {
    return idl.service(chosen);
  } catch (error) {
    throw error instanceof IdlError && error.line === undefined ? new UsageError(error.message) : error;
  }
}

function findMethod({ name: service, methods }: Service, name: string): Method {
  const method = methods[name];
  if (method) return method;
  const likely = nearest(name, Object.keys(methods));
  const hint = likely ? `did you mean ${likely}?` : `it has ${Object.keys(methods).join(", ") || "none"}`;
  throw new UsageError(`${service} has no method ${quote(name)}; ${hint}`);
}
