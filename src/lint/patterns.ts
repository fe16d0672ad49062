/**
 * Configuration written for thriftcheck holds Go's regular expressions and globs. These turn them into JavaScript's.
 * @module
 */

const posixClasses: Readonly<Record<string, string>> = {
  alnum: "0-9A-Za-z",
  alpha: "A-Za-z",
  ascii: "\\0-\\x7f",
  blank: "\\t ",
  cntrl: "\\0-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-\\/:-@\\[-`\\{-~",
  space: "\\t-\\r ",
  upper: "A-Z",
  word: "\\w",
  xdigit: "0-9A-Fa-f",
};

const ascii = /* @__PURE__ */ Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;

const escapeSequence = String.raw`\\(?:[pPx]\{[^}]*\}|[pP].|x..|[0-7]{3}|.?)`;
const posixClass = String.raw`\[:\^?[a-z]+:\]`;
const token = [
  String.raw`\\Q.*?(?:\\E|$)`,
  escapeSequence,
  String.raw`\[\^?\]?(?:${posixClass}|\\.|[^\]\\])*\]`,
  String.raw`\(\?(?:P?<\w+>|[imsU]*(?:-[imsU]+)?[:)]|)`,
  String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})\??`,
  ".",
].join("|");

/** @throws {SyntaxError} If the expression is invalid. The message gives the reason without the expression. */
export function goRegExp(source: string): RegExp {
  // Node 20 has no inline flags, so each is spelt out in the tokens that it governs.
  let flags = "";
  const outerFlags: string[] = [];
  const translated = source.replace(new RegExp(token, "gsu"), (part) => {
    if (part === ")") flags = outerFlags.pop() ?? "";
    if (!part.startsWith("(")) return translateToken(part, flags);
    if (part === "(?") throw new SyntaxError("Go's syntax has no such group");
    if (!part.endsWith(")")) outerFlags.push(flags);
    const [, on = "", off = ""] = /^\(\?(\w*)-?(\w*)[:)]$/.exec(part) ?? [];
    flags = [...flags, ...on].filter((flag) => !off.includes(flag)).join("");
    return part.endsWith(")") ? "" : "(?:";
  });
  return compile(translated, "u");
}

function compile(source: string, flags: string): RegExp {
  try {
    return new RegExp(source, flags);
  } catch (error) {
    throw new SyntaxError((error as Error).message.replace(/^.*: /s, ""));
  }
}

function translateToken(part: string, flags: string): string {
  if (part === "[") throw new SyntaxError("Unterminated character class");
  if (/^(?:[|)]|[*+?]\??|\{\d.*|\\[bB])$/.test(part)) return part;
  if (part === "\\A" || part === "^") return part === "^" && flags.includes("m") ? "(?<![^\\n])" : "^";
  if (part === "\\z" || part === "$") return part === "$" && flags.includes("m") ? "(?![^\\n])" : "$";
  if (part === ".") return flags.includes("s") ? "[^]" : "[^\\n]";
  if (part.startsWith("\\Q")) {
    return Array.from(part.slice(2).replace(/\\E$/, ""), (character) => oneOf(literal(character), flags)).join("");
  }
  if (!part.startsWith("[")) return oneOf(translateMember(part), flags);
  const negated = part.startsWith("[^");
  const member = new RegExp(
    String.raw`(${posixClass}|\\[dDsSwW]|\\[pP](?:\{[^}]*\}|.))|(${escapeSequence}|.)(?:-(${escapeSequence}|.))?`,
    "gsu",
  );
  const body = part
    .slice(negated ? 2 : 1, -1)
    .replace(member, (_, set?: string, from?: string, to?: string) =>
      to === undefined ? translateMember(set ?? from ?? "") : `${translateMember(from ?? "")}-${translateMember(to)}`,
    );
  return oneOf(body, flags, negated);
}

function oneOf(body: string, flags: string, negated = false): string {
  let otherCases = "";
  if (flags.includes("i")) {
    const folding = compile(`[${body}]`, "iu");
    const named = Array.from(body.matchAll(/\\u\{(\w+)\}/g), ([, hex]) => String.fromCodePoint(Number(`0x${hex}`)));
    const candidates = [...ascii, ...named.flatMap((character) => [character.toLowerCase(), character.toUpperCase()])];
    otherCases = candidates.map((character) => (folding.test(character) ? literal(character) : "")).join("");
  }
  return `[${negated ? "^" : ""}${body}${otherCases}]`;
}

/** A character or a named set of them, in a form that may stand inside brackets. */
function translateMember(part: string): string {
  if (part.startsWith("[:")) return translatePosixClass(part);
  if (!part.startsWith("\\")) return literal(part);
  const [, letter = "", rest = ""] = /^\\(.?)\{?(.*?)\}?$/su.exec(part) ?? [];
  if (letter === "x") return `\\u{${rest}}`;
  if (letter === "p" || letter === "P") {
    const name = rest.replace(/^\^/, "");
    const isScript = name.length > 2 && name !== "Any";
    return `\\${(letter === "P") === (name === rest) ? "P" : "p"}{${isScript ? "Script=" : ""}${name}}`;
  }
  if (/^\\[0-7]{3}$/.test(part)) return literal(String.fromCharCode(Number.parseInt(part.slice(1), 8)));
  if (letter === "a") return "\\x07";
  if (/^[dDsSwWfnrtv]$/.test(letter)) return part;
  if (/^[^0-9A-Za-z]$/u.test(letter)) return literal(letter);
  throw new SyntaxError(`Go's syntax has no escape ${part}`);
}

function translatePosixClass(part: string): string {
  const name = part.replace(/\W/g, "");
  if (!Object.hasOwn(posixClasses, name)) throw new SyntaxError(`There is no class ${part}`);
  const members = posixClasses[name] as string;
  if (!part.includes("^")) return members;
  const outside = new RegExp(`[^${members}]`, "u");
  return `${ascii.map((character) => (outside.test(character) ? literal(character) : "")).join("")}\\x80-\\u{10ffff}`;
}

/** Matches a whole path. `*` and `?` match `/` too, and a backslash is an ordinary character. */
export function globRegExp(glob: string): RegExp {
  const source = glob.replace(/\*+|\[([!^]?)(\]?[^\]]*)\]|./gsu, (part, negation?: string, members?: string) => {
    if (members === undefined) return part.startsWith("*") ? ".*" : part === "?" ? "." : literal(part);
    const body = members.replace(/(.)(?:-(.))?/gsu, (_, from: string, to = from) => `${literal(from)}-${literal(to)}`);
    return `[${negation ? "^" : ""}${body}]`;
  });
  return compile(`^${source}$`, "su");
}
