import { checks, runChecks } from "./smoke.ts";

function allowsEval() {
  try {
    return new Function("return true")();
  } catch {
    return false;
  }
}

const results = await runChecks(checks, location.origin);
document.body.append(
  Object.assign(document.createElement("output"), {
    textContent: JSON.stringify({ results, allowsEval: allowsEval() }),
  }),
);
