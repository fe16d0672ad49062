/** THeader's numbers for the protocol of a payload. Other implementations serve only `Binary` and `Compact`. */
export const ProtocolId = { Binary: 0, Json: 1, Compact: 2, SimpleJson: 5 } as const;

/** THeader's number for each protocol, by the protocol's `name`. */
export const protocolIds: Readonly<Record<string, number>> = {
  binary: ProtocolId.Binary,
  compact: ProtocolId.Compact,
  json: ProtocolId.Json,
  "simple-json": ProtocolId.SimpleJson,
};
