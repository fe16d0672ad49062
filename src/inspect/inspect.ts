/**
 * Looks at bytes that have no IDL: guesses their format, and then walks all of them.
 * @module
 */

import { LookAhead } from "../io/look-ahead.ts";
import type { Supply } from "../io/source.ts";
import { expanded } from "../records/named-formats.ts";
import { AnyStruct } from "../schema/any-struct.ts";
import type { InspectionEvent } from "./events.ts";
import { explainForeign, explainFormat } from "./explain.ts";
import type { Format } from "./format.ts";
import { guessFormatAhead } from "./guess.ts";
import { toHex } from "./preview.ts";
import { Shapes } from "./shapes.ts";
import { sketchIdl } from "./sketch.ts";
import { type Extent, Tree } from "./tree.ts";
import { type Visitor, type Walked, type WalkOptions, walkRecords } from "./walk.ts";

export interface InspectOptions extends WalkOptions {
  /** The parts of the format that the user has named, which are not guessed. */
  readonly given?: Partial<Format>;
  /** Is called for each whole record. */
  readonly onRecord?: () => void;
}

type Emit = (event: InspectionEvent) => void;

/** Emits the format, the tree and the totals, or else one `foreign` event. */
export async function inspect(
  supply: Supply<Uint8Array>,
  extent: Extent,
  options: InspectOptions,
  emit: Emit,
): Promise<void> {
  const tree = new Tree(extent, emit);
  const outcome = await guessAndWalk(supply, options, tree, emit);
  if (outcome) emitEnd(outcome.walked, tree.finish(), emit);
}

/**
 * Like `inspect`, but in place of a tree it gives IDL that fits the input.
 * @param path The input's path, which a comment in the IDL names.
 */
export async function sketch(
  supply: Supply<Uint8Array>,
  path: string | undefined,
  options: InspectOptions,
  emit: Emit,
): Promise<string | undefined> {
  const shapes = new Shapes();
  const outcome = await guessAndWalk(supply, options, shapes, emit);
  if (outcome) emitEnd(outcome.walked, "", emit);
  return outcome && sketchIdl(shapes, outcome.format, outcome.walked, path);
}

async function guessAndWalk(
  supply: Supply<Uint8Array>,
  options: InspectOptions,
  visitor: Visitor,
  emit: Emit,
): Promise<{ format: Format; walked: Walked } | undefined> {
  const { given = {}, maxDepth, maxFrameBytes, onRecord } = options;
  const ahead = new LookAhead(supply);
  const guess = await guessFormatAhead(ahead, given, { maxDepth, maxFrameBytes });
  if (guess.foreign) {
    emit(explainForeign(guess, guess.foreign));
    return undefined;
  }
  const format = explainFormat(guess, given);
  emit(format);
  const contents = format.record === "message" ? { service: undefined } : { type: AnyStruct };
  const walked = await walkRecords(expanded(contents, ahead.forget().whole(), format), format, options, {
    visit: (valueDecoder, type, head) => visitor.visit(valueDecoder, type, head),
    leave(head, byteCount) {
      visitor.leave?.(head, byteCount);
      onRecord?.();
    },
  });
  return { format, walked };
}

function emitEnd({ records, bytes, error, excerpt }: Walked, path: string, emit: Emit): void {
  if (error) {
    const { code, reason, offset } = error;
    const shown = excerpt && { offset: excerpt.start, hex: toHex(excerpt.bytes), mark: excerpt.mark };
    emit({ event: "damage", code, reason, offset, record: error.record ?? records, path, excerpt: shown });
  }
  emit({ event: "end", records, bytes, damaged: error !== undefined });
}
