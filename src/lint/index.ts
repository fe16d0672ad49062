/**
 * A linter for Thrift IDL, compatible with thriftcheck.
 * @module
 */

export { type Check, type CheckContext, defineCheck, type NodeKind } from "./check.ts";
export { ConfigError, type LintConfig } from "./config.ts";
export { type LintOptions, lint } from "./linter.ts";
export { formatMessages, type LintMessage } from "./messages.ts";
