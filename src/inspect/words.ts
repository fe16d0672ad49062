export function digits(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A count with its noun, such as `1 byte` or `1,024 bytes`. */
export function counted(count: number, noun: string): string {
  return `${digits(count)} ${count === 1 ? noun : `${noun.replace(/y$/, "ie")}s`}`;
}
