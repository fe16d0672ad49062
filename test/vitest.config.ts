import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const root = fileURLToPath(new URL("..", import.meta.url));

/** Folders of tests that need other programs, the registry, or more time than `npm test` has. Each has its own npm script. */
const external = ["interop", "package", "released", "runtimes", "spark"];

const core = ["wire", "io", "compression", "schema", "codec", "json", "protocol", "framing", "message"];
const outer = ["records", "ndjson", "inspect", "columns", "files", "rpc", "node"];

/** The share of branches that `npm run test:coverage` wants taken in each of these folders of `src`. */
const thresholds = Object.fromEntries(
  [...core, ...outer].map((name) => [`src/${name}/**/*.ts`, { branches: core.includes(name) ? 95 : 90 }]),
);

export default defineConfig({
  root,
  test: {
    maxWorkers: availableParallelism() + 1, // The extra one uses the time that others spend on timers and sockets.
    globalSetup: "test/support/run-folder.ts",
    coverage: {
      include: Object.keys(thresholds),
      reporter: ["text", "html"],
      thresholds,
    },
    projects: [
      {
        test: {
          root,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: external.map((name) => `test/${name}/**`),
          isolate: false,
          // Where this is set, loading the certificates more than doubles the start of each of some 300 processes.
          env: { NODE_EXTRA_CA_CERTS: "" },
          // Most code runs too briefly here to repay being optimised. Later versions of Node lack the flag.
          execArgv: process.version.startsWith("v20.") ? ["--interrupt-budget=500000"] : [],
          setupFiles: ["test/support/each-file.ts", "test/support/always-hot.ts"],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      ...external.map((name) => ({
        test: {
          root,
          name,
          include: [`test/${name}/**/*.test.ts`],
          globalSetup: name === "package" ? "test/package/setup.ts" : [],
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      })),
    ],
  },
});
