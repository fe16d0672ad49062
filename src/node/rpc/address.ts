import { describeValue } from "../../wire/text.ts";

/** A TCP host and port, or the path of a Unix socket. */
export interface Address {
  /** @default "127.0.0.1" */
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  /** The path of a Unix socket, or of a named pipe on Windows. */
  readonly path?: string | undefined;
}

export type Endpoint = { readonly path: string } | { readonly host: string; readonly port: number };

export function endpointOf({ host = "127.0.0.1", port, path }: Address = {}): Endpoint {
  if ((port === undefined) === (path === undefined)) throw new TypeError("Give either the option port or path");
  if (path !== undefined) return { path };
  // Node would take an empty host for every interface, and a port that is text for a path.
  if (typeof host !== "string" || host === "") {
    throw new TypeError(`The option host is ${describeValue(host)}, expected a name or an address`);
  }
  if (port !== undefined && Number.isInteger(port) && port >= 0 && port <= 65_535) return { host, port };
  throw new RangeError(`The option port is ${describeValue(port)}, expected a whole number from 0 to 65535`);
}

/** The endpoints of a client, which takes either one address or a list. */
export function endpointsOf(
  options: Address & { readonly addresses?: readonly Address[] | undefined } = {},
): Endpoint[] {
  const { addresses, host, port, path } = options;
  if (addresses === undefined) return [endpointOf(options)];
  if ((host ?? port ?? path) !== undefined)
    throw new TypeError("Give either the option addresses, or host, port and path");
  const isAddress = (address: unknown): boolean => typeof address === "object" && address !== null;
  if (Array.isArray(addresses) && addresses.length > 0 && addresses.every(isAddress))
    return addresses.map((address) => endpointOf(address));
  throw new TypeError("The option addresses must be an array of one or more { host, port } or { path }");
}

export function describeEndpoint(endpoint: Endpoint): string {
  if ("path" in endpoint) return endpoint.path;
  return `${endpoint.host.includes(":") ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`;
}
