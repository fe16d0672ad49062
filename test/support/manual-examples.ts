/** Finds the examples in a page of the manual. docs/development.md describes how they are written. */

const programLanguages = ["ts", "js"];
const commandLanguages = ["sh", "console"];
const knownMarks = ["file", "needs", "fails", "background", "unchecked"];

/** The test scripts, other than `npm test`, that an example may name in `needs`. */
const scripts = ["interop", "spark"];

/** Every code block of a page, with its language, marks, text and position. */
export function fencedBlocks(text) {
  return [...text.matchAll(/^( *)```(\w*)(.*)\n((?:.*\n)*?)\1```$/gm)].map((match) => {
    const [whole, indent, language, info, body] = match;
    const line = text.slice(0, match.index).split("\n").length;
    const words = [...info.matchAll(/([^\s=]+)(?:=(?:"([^"]*)"|(\S+)))?/g)];
    const marks = Object.fromEntries(words.map(([, name, quoted, bare]) => [name, quoted ?? bare ?? true]));
    const unknown = Object.keys(marks).find((name) => !knownMarks.includes(name));
    if (unknown) throw new Error(`Line ${line}: "${unknown}" is not one of ${knownMarks.join(", ")}`);
    if (marks.needs && !scripts.includes(marks.needs)) throw new Error(`Line ${line}: needs one of ${scripts}`);
    if (marks.unchecked === true) throw new Error(`Line ${line}: give a reason, as in unchecked="needs a server"`);
    const code = body.replace(new RegExp(`^${indent}`, "gm"), "");
    return { language, marks, code, line, start: match.index, end: match.index + whole.length };
  });
}

/** Splits a session at each `$ `. A command goes on while its line ends in a backslash, a pipe or `&&`. */
function sessionSteps({ code, marks, line }) {
  const [before, ...parts] = code.split(/^\$ /m);
  if (before !== "") throw new Error(`Line ${line}: a session must begin with "$ "`);
  return parts.map((part) => {
    const [command] = /^(?:.*(?:\\|\||&&)\n)*.*\n/.exec(part);
    return { kind: "command", code: command, shown: part.slice(command.length), marks, line };
  });
}

const isOutput = ({ language, marks, code }) => language === "text" && !marks.file && !code.startsWith("$ ");

/** The `text` block directly after a program or script, which shows what that prints. */
function outputOf(text, blocks, index) {
  const [block, next] = blocks.slice(index);
  const runs = [...programLanguages, "sh"].includes(block.language) && !block.marks.file;
  return runs && next && isOutput(next) && text.slice(block.end, next.start).trim() === "" ? next : undefined;
}

/** The lines of the `text` blocks that are no example's output, and so are compared with nothing. */
export function strayOutputIn(text) {
  const blocks = fencedBlocks(text);
  const outputs = blocks.map((_, index) => outputOf(text, blocks, index));
  const isStray = (block) => isOutput(block) && !block.marks.unchecked && !outputs.includes(block);
  return blocks.filter(isStray).map(({ line }) => line);
}

/** The files to write and the programs and commands to run, in order, each with the output that the page shows. */
export function examplesIn(text) {
  const blocks = fencedBlocks(text);
  return blocks.flatMap((block, index) => {
    const { language, code, marks, line } = block;
    if (marks.unchecked) return [];
    if (marks.file) return [{ kind: "file", language, code, marks, line }];
    if (language === "console" || code.startsWith("$ ")) return sessionSteps(block);
    const isProgram = programLanguages.includes(language);
    if (!isProgram && !commandLanguages.includes(language)) return [];
    const shown = outputOf(text, blocks, index)?.code ?? "";
    return [{ kind: isProgram ? "program" : "command", language, code, shown, marks, line }];
  });
}

/** Drops the differences that a reader cannot see: blanks at the ends of lines, and blank lines at the end. */
export const visible = (output) => output.replace(/[ \t\r]+$/gm, "").trimEnd();

/** In `shown`, `…` stands for any text within a line, and a line of only `…` for any number of lines. */
export function matchesShown(printed, shown) {
  const literal = (part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const linePattern = (line) => (line.trim() === "…" ? "(?:.*\\n)*" : `${line.split("…").map(literal).join(".*")}\\n`);
  return new RegExp(`^${visible(shown).split("\n").map(linePattern).join("")}$`).test(`${visible(printed)}\n`);
}
