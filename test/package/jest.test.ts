import { expect, test } from "vitest";
import { node, tool } from "./support.ts";

test.for([
  { name: "with no configuration", flags: [] },
  { name: "under jsdom", flags: ["--env=jsdom"] },
])("Jest $name", async ({ flags }) => {
  const report = JSON.parse(await node([tool("jest/bin/jest.js"), "--json", "--no-cache", ...flags]));
  expect(report).toMatchObject({ success: true, numPassedTests: 9 });
});
