/** A failure whose message says it all, so it is printed without a stack. */
export class BenchError extends Error {}

const noticed = new Set<string>();

/** Says, once, that something is left out. */
export function notice(text: string): void {
  if (!noticed.has(text)) console.log(`Notice: ${text}`);
  noticed.add(text);
}

/** Prints the heading, and returns a function that prints a row, so that a long run shows figures as they come. */
export function startTable(headings: readonly string[], labelWidth = 26): (cells: readonly string[]) => void {
  const widths = headings.map((heading) => Math.max(heading.length, 7));
  const printRow = ([label = "", ...cells]: readonly string[]): void => {
    const padded = cells.map((cell, index) => cell.padStart(widths[index + 1] ?? 0));
    console.log([label.padEnd(labelWidth), ...padded].join("  ").trimEnd());
  };
  console.log();
  printRow(headings);
  return printRow;
}

export const whole = (value: number | undefined): string =>
  value === undefined ? "" : Math.round(value).toLocaleString("en-US");

export const times = (ratio: number | undefined): string => (ratio === undefined ? "" : `${ratio.toFixed(2)}×`);

export const verdict = (met: boolean): string => (met ? "met" : "MISSED");
