import { assertService } from "../../message/body-type.ts";
import { fieldNamed, splitPath } from "../../schema/field-path.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { type Field, isStruct, resolve, type StructType, type Type } from "../../schema/types.ts";
import { describeValue, nearest, quote } from "../../wire/text.ts";
import type { StreamPaths, WithStreams } from "./types.ts";

/** The names of the fields that lead from a message's body to its streamed value. */
export type FieldPath = readonly [string, ...string[]];

/** What a method streams. */
export interface MethodStreams {
  readonly args?: FieldPath;
  readonly result?: FieldPath;
}

/** `undefined` for a method that `withStreams` has not marked. */
export function streamsOf(method: Method | undefined): MethodStreams | undefined {
  return (method as { readonly streams?: MethodStreams } | undefined)?.streams;
}

/**
 * The same service, in which the named list, set, map or binary of each method is read and written piece by piece. A
 * path begins with an argument's name, or with `success` for the result. A method can have one of each, in an array.
 * @example withStreams(TraceService, { upload: "spans", download: "success", search: "success.results.rows" });
 */
export function withStreams<S extends AnyService, const Paths extends StreamPaths<S>>(
  service: S,
  paths: Paths & { readonly [Name in Exclude<keyof Paths, keyof S["methods"]>]: never },
): WithStreams<S, Paths> {
  assertService(service);
  if (typeof paths !== "object" || paths === null) {
    throw new TypeError(`The paths are ${describeValue(paths)}, expected an object such as { upload: "spans" }`);
  }
  const methods: Record<string, Method> = Object.assign(Object.create(null), service.methods);
  for (const [name, given] of Object.entries(paths as Record<string, string | readonly string[] | undefined>)) {
    const method = methods[name];
    if (!method) {
      const guess = nearest(name, Object.keys(methods));
      const advice = guess ? `; did you mean ${guess}?` : "";
      throw new TypeError(`The service ${service.name} has no method ${quote(name)}${advice}`);
    }
    methods[name] = [given ?? []].flat().reduce(withStream, method);
  }
  return { ...service, methods } as unknown as WithStreams<S, Paths>;
}

function withStream(method: Method, path: string): Method {
  const names = splitPath(path);
  const side = names[0] === "success" && method.returns ? "result" : "args";
  const refuse = (reason: string): TypeError =>
    new TypeError(`Cannot stream ${quote(path, 200)} of ${method.name}: ${reason}`);
  const streams = streamsOf(method);
  if (streams?.[side]) throw refuse(`its message already streams ${streams[side].join(".")}, and can stream only one`);

  let type: Type = method[side];
  for (const name of names) {
    if (!isStruct(type)) throw refuse(`a path leads only through structs, and ${type.name} is not one`);
    const field = fieldNamed(type, name, path);
    const later = side === "args" && fieldAfter(type, field);
    if (later) throw refuse(`a streamed argument must be the last field, and ${later.name} comes after ${name}`);
    type = resolve(field.type);
  }
  if (!["list", "set", "map", "binary"].includes(type.kind)) {
    throw refuse(`it is ${type.name}, expected a list, set, map or binary`);
  }
  return { ...method, streams: { ...streams, [side]: names } } as Method;
}

/** Some libraries write fields in the order of their declaration and others in that of their ids, so both count. */
function fieldAfter({ kind, fields }: StructType, field: Field): Field | undefined {
  if (kind === "union") return undefined;
  return fields[fields.indexOf(field) + 1] ?? fields.find(({ id }) => id > field.id);
}
