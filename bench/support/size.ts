/** Finds a size such as `200MB` or `1GB` among a suite's arguments, and gives it in bytes. */
export function takeSize(args: readonly string[]): { size: number | undefined; filters: string[] } {
  const [match] = args.flatMap((arg) => [...arg.matchAll(/^(\d+(?:\.\d+)?)([MG])B?$/gi)]);
  const size = match && Number(match[1]) * (match[2]?.toUpperCase() === "G" ? 1e9 : 1e6);
  return { size, filters: args.filter((arg) => arg !== match?.[0]) };
}
