import { expect, test, vi } from "vitest";
import { handle } from "../../docs/examples/fetch-server.ts";
import { listenHttp } from "../rpc/support.ts";
import { hex, toHex } from "../support/bytes.ts";

vi.mock("thriftstream", () => import("../../src/index.ts"));

const args = "08 00 01 00 00 00 03 08 00 02 00 00 00 04 00";
const result = "0a 00 00 00 00 00 00 00 00 00 07 00";
const unknown = '0b 00 01 00 00 00 10 "Unknown method x" 08 00 02 00 00 00 01 00';
const strict = (type, name) => `80 01 00 ${type} 00 00 00 0${name.length} "${name}" 00 00 00 09`;

test.for([
  ["a strict request", "/", `${strict("01", "add")} ${args}`, 200, `${strict("02", "add")} ${result}`],
  ["an old one", "/", `00 00 00 03 "add" 01 00 00 00 09 ${args}`, 200, `00 00 00 03 "add" 02 00 00 00 09 ${result}`],
  ["a bare one", "/add", args, 200, result],
  ["an unknown method", "/", `${strict("01", "x")} 00`, 200, `${strict("03", "x")} ${unknown}`],
  ["a bare one of those", "/x", "00", 400, unknown],
  ["no body", "/", "", 400, '"Cannot decode at byte 0: the input ends before the request"'],
])("the manual's server answers %s", async ([, path, request, status, reply]) => {
  const response = await fetch((await listenHttp(handle)) + path, { method: "POST", body: hex(request) });
  expect([response.status, toHex(new Uint8Array(await response.arrayBuffer()))]).toEqual([status, toHex(hex(reply))]);
});
