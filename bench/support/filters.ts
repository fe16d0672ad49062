import { BenchError } from "./report.ts";

type Choices = Readonly<Record<string, readonly string[]>>;

/** Narrows each list to the names that `args` has from it, in any case. A list with none named stays whole. */
export function narrow<T extends Choices>(args: readonly string[], choices: T): { [K in keyof T]: T[K][number][] } {
  const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  const all = Object.values(choices).flat();
  const unknown = args.find((arg) => !all.some((name) => same(name, arg)));
  if (unknown !== undefined) throw new BenchError(`Unknown filter "${unknown}": expected any of ${all.join(", ")}`);
  const narrowed = Object.entries(choices).map(([key, names]) => {
    const named = names.filter((name) => args.some((arg) => same(name, arg)));
    return [key, named.length > 0 ? named : names];
  });
  return Object.fromEntries(narrowed);
}
