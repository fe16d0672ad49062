import { format } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { ApplicationError } from "../../src/message/application-error.ts";
import { printError } from "../../src/rpc/server/report.ts";

const text = "no user \x1b[31mx";

test.for([
  { name: "a message", error: new Error(text) },
  { name: "a message that was set later", error: Object.assign(new Error("old"), { message: text }) },
  { name: "a cause", error: new Error("outer", { cause: new Error(text) }) },
  { name: "one of several errors", error: new AggregateError([new Error(text)]) },
  { name: "an error of ours", error: new ApplicationError(0, text) },
  { name: "a thrown string", error: text },
])("the default onError escapes the controls in $name", ({ error }) => {
  const print = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => print.mockRestore());
  printError(error, {});
  const printed = format(...print.mock.calls[0]);
  expect(printed).toContain("no user \\u001b[31mx");
  expect(printed).not.toContain("\x1b");
});
