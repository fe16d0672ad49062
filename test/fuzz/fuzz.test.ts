import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { toHex } from "../support/bytes.ts";
import { scratchFolder } from "../support/command.ts";
import { runRound } from "./round.ts";
import { targets } from "./targets.ts";
import { Watchdog } from "./watchdog.ts";

function startWatchdog(options) {
  const watchdog = new Watchdog(options);
  onTestFinished(() => watchdog.close());
  return watchdog;
}

test("mutated inputs give a value or one of our errors, the same by every route", async () => {
  const watchdog = startWatchdog();
  for (const [target, { share }] of Object.entries(targets)) {
    let acceptedInAll = 0;
    for (let round = 0; round < 6; round++) {
      const { inputs, accepted, finding } = await watchdog.run({ target, seed: 1, round, count: 60 + 10 * share });
      expect(finding?.problem, `npm run fuzz -- ${target} --seed 1 --round ${round}`).toBeUndefined();
      expect(accepted).toBeLessThan(inputs);
      acceptedInAll += accepted;
    }
    expect(acceptedInAll, target).toBeGreaterThan(0);
  }
});

test("the seed and the round decide the inputs", async () => {
  async function inputsOf(round) {
    const inputs = [];
    await runRound({ target: "compact", seed: 1, round, count: 50 }, (input) => inputs.push(toHex(input)));
    return inputs;
  }
  expect(await inputsOf(1)).toEqual(await inputsOf(1));
  expect(await inputsOf(1)).not.toEqual(await inputsOf(2));
});

test("the watchdog ends a hang, and gives the input that caused it", async () => {
  const entry = join(scratchFolder(), "hang.js");
  writeFileSync(
    entry,
    `import { workerData } from "node:worker_threads";
    workerData.current.set([7, 8]);
    workerData.status.set([1, 2]);
    for (;;);`,
  );
  const { finding } = await startWatchdog({ entry }).run({}, 2);
  expect(finding).toEqual({ input: Uint8Array.of(7, 8), problem: "No answer within 2 seconds" });
});
