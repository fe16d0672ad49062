/**
 * From a comment to the text of its docstring, by thriftrw's rules, which the linter depends on.
 * @module
 */

export function cleanDocstring(comment: string): string {
  const lines = comment.split(comment.includes("\r") ? /\r?\n/ : "\n");
  if (comment.startsWith("///")) return join(lines.map((line) => line.trimStart().replace(/^\/\/\/<?/, "")));
  if (lines.length === 1) return comment.slice(3, -2).trim();
  dedent(lines, 1);
  lines[0] = (lines[0] as string).slice(3);
  lines.push((lines.pop() as string).slice(0, -2));
  return join(lines.map((line) => line.slice(line.startsWith(" *") ? 2 : line.startsWith("*") ? 1 : 0)));
}

function join(lines: string[]): string {
  dedent(lines, 0);
  const isFilled = (line: string): boolean => line !== "";
  return lines.slice(lines.findIndex(isFilled), lines.findLastIndex(isFilled) + 1).join("\n");
}

/** Empties blank lines, and removes the first non-blank line's indent from every line that has it. */
function dedent(lines: string[], from: number): void {
  let width = -1;
  for (let index = from; index < lines.length; index++) {
    const line = lines[index] as string;
    const indent = line.length - line.trimStart().length;
    if (indent === line.length) {
      lines[index] = "";
    } else {
      if (width < 0) width = indent;
      if (indent >= width) lines[index] = line.slice(width);
    }
  }
}
