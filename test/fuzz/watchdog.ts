import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { buildSync } from "esbuild";

const MAX_STALLED_SECONDS = 20;
const MAX_HEAP_MB = 512;
/** Buffers lie outside the heap, so they are watched apart. */
const MAX_PROCESS_MB = 1500;

const near = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Runs rounds in a thread of their own, so that a hang or a full heap is a finding like any other. */
export class Watchdog {
  readonly #folder = mkdtempSync(join(tmpdir(), "thriftstream-fuzz-"));
  readonly #program = join(this.#folder, "worker.mjs");
  readonly #shared;
  #worker;

  constructor({ stackTraces = false, entry = near("worker.ts") } = {}) {
    // `status` holds how many inputs have begun, and the length of the one in `current`.
    const [status, current] = [
      new Int32Array(new SharedArrayBuffer(8)),
      new Uint8Array(new SharedArrayBuffer(2 ** 16)),
    ];
    this.#shared = { status, current, stackTraces };
    symlinkSync(near("../../node_modules"), join(this.#folder, "node_modules"), "junction");
    buildSync({
      entryPoints: [entry],
      outfile: this.#program,
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
    });
  }

  async run(job, maxStalledSeconds = MAX_STALLED_SECONDS) {
    const { status, current } = this.#shared;
    const resourceLimits = { maxOldGenerationSizeMb: MAX_HEAP_MB };
    this.#worker ??= new Worker(this.#program, { workerData: this.#shared, resourceLimits, execArgv: [] });
    const controller = new AbortController();
    let [seen, stalled] = [status.fill(0)[0], 0];
    const timer = setInterval(() => {
      [seen, stalled] = [status[0], status[0] === seen ? stalled + 1 : 0];
      if (stalled >= maxStalledSeconds) controller.abort(`No answer within ${maxStalledSeconds} seconds`);
      if (process.memoryUsage.rss() > MAX_PROCESS_MB * 2 ** 20)
        controller.abort(`More than ${MAX_PROCESS_MB} MB in use`);
    }, 1000);
    try {
      this.#worker.postMessage(job);
      return (await once(this.#worker, "message", { signal: controller.signal }))[0];
    } catch (error) {
      await this.#worker.terminate();
      this.#worker = undefined;
      const problem = controller.signal.reason ?? error?.stack ?? String(error);
      return { inputs: status[0], accepted: 0, finding: { input: current.slice(0, status[1]), problem } };
    } finally {
      clearInterval(timer);
    }
  }

  async close() {
    await this.#worker?.terminate();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
