/**
 * `npm run bench -- [SUITE | all] [ARGUMENT…]`. Every other `.ts` file of this folder is a suite.
 * @module
 */

import { execSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { benchFolder } from "./support/cache.ts";
import { BenchError } from "./support/report.ts";

interface Suite {
  /** Prints its figures, and tells whether its targets were met. */
  run(args: string[]): Promise<boolean>;
}

const suites = readdirSync(benchFolder)
  .filter((file) => file.endsWith(".ts") && file !== "main.ts")
  .map((file) => file.slice(0, -".ts".length));

function installPeers(): void {
  if (existsSync(join(benchFolder, "node_modules", ".package-lock.json"))) return;
  console.log("Installing the libraries to compare with");
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { cwd: benchFolder, stdio: "inherit" });
}

function choose(args: string[]): { names: string[]; args: string[] } {
  const [first = "", ...rest] = args;
  if (first === "all" && rest.length > 0) throw new BenchError("Cannot pass arguments to all suites: name one");
  if (first === "all") return { names: suites, args: [] };
  return suites.includes(first) ? { names: [first], args: rest } : { names: ["codec"], args };
}

async function main(): Promise<void> {
  if (process.argv.includes("--help")) {
    console.log(`Usage: npm run bench -- [${suites.join(" | ")} | all] [ARGUMENT…]\nSee bench/README.md.`);
    return;
  }
  const { names, args } = choose(process.argv.slice(2));
  installPeers();
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model ?? process.arch}`);
  const missed: string[] = [];
  for (const name of names) {
    console.log(`\n# ${name}`);
    const suite: Suite = await import(`./${name}.ts`);
    if (!(await suite.run(args))) missed.push(name);
  }
  if (missed.length > 0) {
    console.log(`\nTargets were missed in: ${missed.join(", ")}`);
    process.exitCode = 1;
  }
}

// Exiting, unlike dying of the signal, removes the scratch files.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

main().catch((error) => {
  console.error(error instanceof BenchError ? error.message : error);
  process.exit(2);
});
