/**
 * A server from the low-level parts: it answers requests with a strict envelope, an old one or none, each in kind.
 * Give `handle` to `Deno.serve`, `Bun.serve`, a worker's `fetch`, or `toHttpListener` in Node.
 * @module
 */

import { ApplicationError, binary, RequestError, readRequest, ThriftError, t } from "thriftstream";

const Args = t.struct("add_args", { a: t.required(1, t.i32), b: t.required(2, t.i32) });
const Result = t.struct("add_result", { success: t.optional(0, t.i64) });
const headers = { "content-type": "application/x-thrift" };

export async function handle(request: Request): Promise<Response> {
  try {
    const { body, responseWriter } = await readRequest(
      async (reader, envelope) => {
        const name = envelope?.name ?? new URL(request.url).pathname.slice(1); // A bare request is named by its path.
        if (name !== "add") throw new ApplicationError("unknown-method", `Unknown method ${name}`);
        return reader.read(Args);
      },
      request.body ?? [],
      { protocol: binary, expect: "call", maxRecordBytes: 65_536 },
    );
    const reply = responseWriter.toStream("reply", (writer) => writer.write(Result, { success: body.a + body.b }));
    return new Response(reply, { headers });
  } catch (error) {
    if (error instanceof RequestError) return refuse(error);
    if (error instanceof ThriftError) return new Response(error.message, { status: 400 });
    throw error;
  }
}

function refuse({ cause, message, envelope, responseWriter }: RequestError): Response {
  const failure = cause instanceof ApplicationError ? cause : new ApplicationError("protocol-error", message);
  const reply = responseWriter.toStream("exception", (writer) =>
    writer.write(ApplicationError.struct, failure.toStruct()),
  );
  // With no envelope, only the status can tell an exception from a result.
  return new Response(reply, { status: envelope ? 200 : 400, headers });
}
