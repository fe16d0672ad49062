import { mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { targets } from "./targets.ts";
import { Watchdog } from "./watchdog.ts";

const INPUTS_PER_ROUND = 2000;
const MAX_FINDINGS_PER_TARGET = 3;

const usage = `Usage: npm run fuzz -- [OPTION…] [TARGET…]

Mutates valid inputs, and checks that each gives a value or one of our errors, the same by every route.
With THRIFT_CORPUS set, real files are mutated too. Ctrl-C ends the run and prints the counts.

  --count N    Inputs in all (default: 1000000)
  --seed N     Decides every input (default: from the clock)
  --round N    Run only this round, with stack traces
  --out DIR    Where failing inputs are saved (default: thriftstream-findings in the temporary folder)

Targets: ${Object.keys(targets).join(" ")}`;

function parseArguments() {
  const text = { type: "string" };
  const options = { count: text, seed: text, round: text, out: text, help: { type: "boolean" } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !Object.hasOwn(targets, name));
  if (unknown !== undefined) throw new Error(`Unknown target "${unknown}"`);
  const whole = (name, fallback) => {
    if (!/^\d+$/.test(values[name] ?? "0")) throw new Error(`--${name} is "${values[name]}", expected a whole number`);
    return values[name] === undefined ? fallback : Number(values[name]);
  };
  return {
    help: values.help,
    names: positionals.length > 0 ? [...new Set(positionals)] : Object.keys(targets),
    count: whole("count", 1_000_000),
    seed: whole("seed", Date.now() % 1e9),
    onlyRound: whole("round", undefined),
    out: values.out ?? join(tmpdir(), "thriftstream-findings"),
  };
}

function report({ target, seed, round }, { input, problem }, out) {
  const file = join(out, `${target}-${seed}-${round}`);
  const text = `${problem}\nAgain: npm run fuzz -- ${target} --seed ${seed} --round ${round}\n`;
  mkdirSync(out, { recursive: true });
  writeFileSync(`${file}.bin`, input);
  writeFileSync(`${file}.txt`, text);
  console.log(`\nFinding in ${target}, saved as ${file}.bin\n${text}`);
}

const total = (tallies, column) => tallies.reduce((sum, tally) => sum + tally[column], 0);

function printCounts(tallies) {
  const columns = ["inputs", "accepted", "findings", "seconds"];
  const print = (name, cell) =>
    console.log(name.padEnd(12) + columns.map((column) => cell(column).padStart(12)).join(""));
  const figure = (value) => Math.round(value).toLocaleString("en-US");
  print("target", (column) => column);
  for (const tally of tallies) print(tally.target, (column) => figure(tally[column]));
  print("all", (column) => figure(total(tallies, column)));
}

async function fuzz({ names, count, seed, onlyRound, out }) {
  const tallies = names.map((target) => ({ target, rounds: 0, inputs: 0, accepted: 0, findings: 0, seconds: 0 }));
  const isOpen = (tally) => (onlyRound === undefined ? tally.findings < MAX_FINDINGS_PER_TARGET : tally.rounds === 0);
  const progress = ({ target, inputs }) => inputs / targets[target].share;
  const watchdog = new Watchdog({ stackTraces: onlyRound !== undefined });
  let isStopped = false;
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => (isStopped = true));
  console.log(`Seed ${seed}`);
  for (let done = 0; done < count && !isStopped; done = total(tallies, "inputs")) {
    const [tally] = tallies.filter(isOpen).sort((a, b) => progress(a) - progress(b));
    if (tally === undefined) break;
    const round = onlyRound ?? tally.rounds;
    const job = { target: tally.target, seed, round, count: Math.min(INPUTS_PER_ROUND, count - done) };
    const start = performance.now();
    const { inputs, accepted, finding } = await watchdog.run(job);
    tally.rounds++;
    tally.inputs += inputs;
    tally.accepted += accepted;
    tally.seconds += (performance.now() - start) / 1000;
    if (finding) {
      tally.findings++;
      report(job, finding, out);
    }
    if ((done + inputs) % 1e6 < inputs) console.log(`${Math.floor((done + inputs) / 1e6)} million inputs`);
  }
  await watchdog.close();
  printCounts(tallies);
  return total(tallies, "findings") === 0;
}

let settings = { help: true };
try {
  settings = parseArguments();
} catch (error) {
  console.error(`${error.message}\n`);
  process.exitCode = 2;
}
if (settings.help) console.log(usage);
else process.exitCode = (await fuzz(settings)) ? 0 : 1;
