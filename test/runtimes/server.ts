import { once } from "node:events";
import { createServer } from "node:http";
import { compact, encode } from "thriftstream";
import { toHttpListener } from "thriftstream/node";
import { createFetchHandler } from "thriftstream/rpc";
import { processor } from "./processor.ts";
import { NOTE_COUNT, Note, noteAt } from "./service.ts";

/** Listens on loopback. `pages` has the `[headers, body]` of further paths. */
export async function startServer(pages = {}) {
  const notes = Buffer.concat(
    Array.from({ length: NOTE_COUNT }, (_, index) => encode(Note, noteAt(index), { protocol: compact })),
  );
  const firstPart = 10_001;
  let sendTheRest = () => {};
  const routes = {
    "/rpc": toHttpListener(createFetchHandler(processor)),
    "/notes"(_, response) {
      response.writeHead(200, { "content-type": "application/octet-stream", "cache-control": "no-store" });
      response.write(notes.subarray(0, firstPart));
      sendTheRest = () => response.end(notes.subarray(firstPart));
    },
    "/rest"(_, response) {
      sendTheRest();
      response.writeHead(204).end();
    },
  };
  const server = createServer((request, response) => {
    if (routes[request.url]) return routes[request.url](request, response);
    const [headers, body] = pages[request.url] ?? [];
    response.writeHead(body ? 200 : 404, headers).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { origin: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}
