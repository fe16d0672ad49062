import { parentPort, workerData } from "node:worker_threads";
import { runRound } from "./round.ts";

const { status, current, stackTraces } = workerData;

// Most inputs end in an error, and its stack would cost more than all the rest.
if (!stackTraces) Error.stackTraceLimit = 0;

function publish(input) {
  current.set(input);
  status[1] = input.length;
  status[0]++;
}

parentPort.on("message", async (job) => parentPort.postMessage(await runRound(job, publish)));
