import { makeAlwaysHot } from "../support/always-hot.ts";
import { mutate } from "./mutate.ts";
import { Random } from "./random.ts";
import { targets } from "./targets.ts";

makeAlwaysHot();

/** Mutants that were accepted are mutated in turn, so that changes pile up beyond the first fault. */
const MAX_KEPT_MUTANTS = 16;

/**
 * Runs `count` inputs against one subject, and stops at the first finding. The arguments decide every input.
 * @param onInput Is told of each input before it runs.
 */
export async function runRound({ target, seed, round, count }, onInput = () => {}) {
  const random = new Random(target, seed, round);
  const { samples, words, description, check } = await targets[target].prepare(random);
  const pool = [...samples];
  let accepted = 0;
  for (let inputs = 1; inputs <= count; inputs++) {
    const input = mutate(random, random.oneIn(2) ? samples : pool, words);
    onInput(input);
    try {
      const result = check(input);
      if (!(typeof result === "boolean" ? result : await result)) continue;
    } catch (error) {
      return { inputs, accepted, finding: { input, problem: `${description}\n${error?.stack ?? String(error)}` } };
    }
    pool[samples.length + (accepted++ % MAX_KEPT_MUTANTS)] = input;
  }
  return { inputs: count, accepted, finding: undefined };
}
