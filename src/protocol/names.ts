import { binary } from "./binary/index.ts";
import { compact } from "./compact/index.ts";
import { json } from "./json/index.ts";
import type { Protocol } from "./protocol.ts";
import { simpleJson } from "./simple-json/index.ts";

export const protocolNames = ["binary", "compact", "json", "simple-json"] as const;

export type ProtocolName = (typeof protocolNames)[number];

/** Every protocol, by the name that the command gives it. */
export const protocols: Readonly<Record<ProtocolName, Protocol>> = { binary, compact, json, "simple-json": simpleJson };
