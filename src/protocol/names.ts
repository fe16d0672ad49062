import { binary } from "./binary/index.ts";
import { compact } from "./compact/index.ts";
import type { Protocol } from "./protocol.ts";

export const protocolNames = ["binary", "compact", "json", "simple-json"] as const;

export type ProtocolName = (typeof protocolNames)[number];

/** For a program that learns its protocol at run time. The JSON protocols are loaded on demand, to start sooner. */
export async function loadProtocol(name: ProtocolName): Promise<Protocol> {
  if (name === "json") return (await import("./json/index.ts")).json;
  if (name === "simple-json") return (await import("./simple-json/index.ts")).simpleJson;
  return name === "compact" ? compact : binary;
}
