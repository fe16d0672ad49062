import { expect, test } from "vitest";
import { globRegExp, goRegExp } from "../../src/lint/patterns.ts";

test.for([
  ["b+", "abc", "ac"],
  ["(?i)^é[a-c]x$", "ÉBX", "ÉDX"],
  ["a(?i:b)c", "aBc", "aBC"],
  ["(?i)[^a]", "b", "A"],
  ["((?i)a)b", "Ab", "AB"],
  [String.raw`\A(?P<n>a|b){2}\z`, "ab", "ab\n"],
  ["^[[:alpha:]_-]+[[:^digit:]]$", "a_-!", "a1"],
  ["^[[:punct:]]+$", "![{~/", "a"],
  [String.raw`^\Q.*\E\-\_\x41\x{42}\103$`, ".*-_ABC", "ab-_ABC"],
  [String.raw`^\pL\p{Greek}\PN$`, "aβx", "abx"],
  [String.raw`^[]\d-]+{a}]$`, "]1-{a}]", "x{a}]"],
  [String.raw`^[\w.-]+?\b\{\}$`, "a.b{}", "a b{}"],
  ["(?s)a.b", "a\nb", "ab"],
  ["(?m)^b$", "a\nb\n", "ab"],
])("%s", ([source, matching, other]) => {
  expect([matching, other].map((text) => goRegExp(source).test(text))).toEqual([true, false]);
});

test.for(["(a", "a)", "[a", "[b-a]", "*", "(?=a)", String.raw`(a)\1`, "\\", "[[:nope:]]"])(
  "%s is refused",
  (source) => {
    expect(() => goRegExp(source)).toThrow(SyntaxError);
  },
);

test.for([
  ["*.thrift", "a/b.thrift", "a/bxthrift"],
  ["a?[b-d][!x][^y]", "a/cyx", "a/cxx"],
  ["a\\*[", "a\\b[", "a*["],
])("the glob %s", ([glob, matching, other]) => {
  expect([matching, other].map((text) => globRegExp(glob).test(text))).toEqual([true, false]);
});
