import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { binary, compact, zlibTransform } from "../../src/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { createFetchHandler, httpChannel, multiplex, serveWebSocket, webSocketChannel } from "../../src/rpc/index.ts";
import { fixture, item, listen, listenHttp, open, serverPem, started, store } from "../rpc/support.ts";

/** The folder of what Apache's compiler makes of the tests' service. */
export function generate(language, idl = fixture("store.thrift")) {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  execFileSync("thrift", ["--gen", language, "-out", folder, idl]);
  return folder;
}

export const setupsOf = (protocols, transports, serviceName) =>
  protocols.flatMap((protocol) =>
    transports.map((transport) => {
      const title = `${protocol}, ${transport}${serviceName ? ", multiplexed" : ""}`;
      return { title, protocol, transport, serviceName };
    }),
  );

/** Starts our server, which is never told the protocol or the framing. `seen` has what its handlers were given. */
export async function ourServer({ transport, serviceName }) {
  const seen = {};
  const { processor: plain } = store({
    ping: (_, { headers, responseHeaders }) => responseHeaders.set("answered", headers.get("asked") ?? "no"),
    echo: (args) => (seen.item = args.item) && item,
    note: ({ text }) => (seen.note = text),
  });
  const processor = serviceName ? multiplex({ [serviceName]: plain }) : plain;
  if (transport === "websocket") {
    const server = createServer();
    new WebSocketServer({ server }).on("connection", (socket) => serveWebSocket(processor, socket));
    return { seen, port: await started(server) };
  }
  if (transport.endsWith("http"))
    return { seen, port: Number(new URL(await listenHttp(createFetchHandler(processor))).port) };
  const options = { tls: { tls: { key: serverPem, cert: serverPem } }, zlib: { compression: "zlib" } }[transport];
  return { seen, port: (await listen(processor, options)).port };
}

export async function ourChannel({ protocol: name, transport }, port) {
  const protocol = { binary, compact, json }[name];
  if (transport === "websocket") return webSocketChannel(() => new WebSocket(`ws://127.0.0.1:${port}/`), { protocol });
  if (transport.endsWith("http")) {
    return httpChannel(`http://127.0.0.1:${port}/`, { protocol, framing: transport.split("-").at(-2) });
  }
  const options = {
    framed: { framing: "framed" },
    header: { framing: "header" },
    "header-zlib": { framing: "header", transforms: [zlibTransform] },
    tls: { framing: "framed", tls: { ca: serverPem } },
    zlib: { compression: "zlib" },
  }[transport];
  return open({ port, protocol, ...options, reconnect: false });
}
