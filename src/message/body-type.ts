import { AnyStruct } from "../schema/any-struct.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { AnyService, Methods } from "../schema/service.ts";
import type { StructType } from "../schema/types.ts";
import { Fault } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import { describeValue, nearest, quote } from "../wire/text.ts";
import type { Envelope } from "../wire/wire-type.ts";
import { ApplicationError } from "./application-error.ts";

/** Splits a multiplexed name, `Service:method`, at its first colon. */
export function splitName(name: string): { readonly service: string | undefined; readonly method: string } {
  const colon = name.indexOf(":");
  return { service: colon < 0 ? undefined : name.slice(0, colon), method: name.slice(colon + 1) };
}

/** Finds a method by its plain or multiplexed name. Any prefix will do, since a multiplexer may rename a service. */
export function methodNamed(service: AnyService, name: string): Methods[string] | undefined {
  return service.methods[name] ?? service.methods[splitName(name).method];
}

/** The type of the struct that follows `envelope`. Throws an `ApplicationError` if the service has no such method. */
export function bodyTypeOf(service: AnyService, { name, type }: Envelope): StructType {
  if (type === "exception") return ApplicationError.struct;
  const method = methodNamed(service, name);
  if (!method) throw new ApplicationError("unknown-method", `The service ${service.name} has no method ${quote(name)}`);
  return type === "reply" ? method.result : method.args;
}

export function assertService(service: AnyService): void {
  if (service?.kind === "service") return;
  throw new TypeError(`The service is ${describeValue(service)}: build one with t.service, or take one from loadIdl`);
}

/** Like `bodyTypeOf`, but an unknown method is a `Fault` in the data at `offset`. */
export function bodyTypeAt(
  service: AnyService,
  { name, type }: Pick<Envelope, "name" | "type">,
  offset?: number,
): StructType {
  if (type === "exception" || methodNamed(service, name)) return bodyTypeOf(service, { name, type, seqId: 0 });
  const guess = nearest(name, Object.keys(service.methods));
  const advice = guess === undefined ? "" : `; did you mean ${quote(guess)}?`;
  throw new Fault("invalid-data", `the service ${service.name} has no method ${quote(name)}${advice}`, offset);
}

/** Gives the plan of each message's body. Without a service, bodies are taken for structs of no known type. */
export function bodyPlanner(
  service: AnyService | undefined,
  settings: Settings,
): (envelope: Envelope, offset: number) => Plan {
  return (envelope, offset) => planOf(service ? bodyTypeAt(service, envelope, offset) : AnyStruct, settings);
}
