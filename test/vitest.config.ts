import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const root = fileURLToPath(new URL("..", import.meta.url));

/** Folders of tests that need other programs or the registry. Each has its own npm script. */
const external = ["interop", "package", "runtimes", "spark"];

/** The folders of `src` in which `npm run test:coverage` wants 95% of the branches taken. */
const covered = ["wire", "io", "compression", "schema", "codec", "json", "protocol", "framing", "message"].map(
  (name) => `src/${name}/**/*.ts`,
);

export default defineConfig({
  root,
  test: {
    globalSetup: "test/support/run-folder.ts",
    coverage: {
      include: covered,
      reporter: ["text", "html"],
      thresholds: Object.fromEntries(covered.map((pattern) => [pattern, { branches: 95 }])),
    },
    projects: [
      {
        test: {
          root,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: external.map((name) => `test/${name}/**`),
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      ...external.map((name) => ({
        test: { root, name, include: [`test/${name}/**/*.test.ts`], testTimeout: 600_000, hookTimeout: 600_000 },
      })),
    ],
  },
});
