import { binary } from "../protocol/binary/index.ts";
import { compact } from "../protocol/compact/index.ts";
import type { Protocol } from "../protocol/protocol.ts";

export const protocolNames = ["binary", "compact", "json", "simple-json"] as const;

export type ProtocolName = (typeof protocolNames)[number];

/** For a program that learns its protocol at run time. The JSON protocols are loaded on demand, to start sooner. */
export async function loadProtocol(name: ProtocolName): Promise<Protocol> {
  if (name === "json") return (await import("../protocol/json/index.ts")).json;
  if (name === "simple-json") return (await import("../protocol/simple-json/index.ts")).simpleJson;
  return name === "compact" ? compact : binary;
}
