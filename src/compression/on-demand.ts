import type { ByteInput } from "../wire/byte-input.ts";
import { matches } from "../wire/peek.ts";
import type { Decoder } from "./decoder.ts";
import { expandStream, expandWhole } from "./expand.ts";
import type { CompressionFormat } from "./format.ts";

interface Description extends Omit<CompressionFormat, "recognises" | "expand" | "loadExpander"> {
  /** Reads the magic number and the header after it, and throws a `Fault` unless both are valid. */
  readonly readHead?: (head: ByteInput) => unknown;
  readonly load: () => Promise<{ readonly decode: Decoder }>;
}

/** A format whose decoder is loaded only when its data is met. */
export function onDemand({ readHead, load, ...rest }: Description): CompressionFormat {
  let loaded: Decoder | undefined;
  // Importing a module again costs as much as expanding a small file.
  const loadOnce = async (): Promise<Decoder> => (loaded ??= (await load()).decode);
  return {
    ...rest,
    ...(readHead && { recognises: (head) => matches(head, () => passes(head, readHead)) }),
    expand: (bytes, options) => expandStream(bytes, loadOnce, options?.copy),
    async loadExpander() {
      const decode = await loadOnce();
      return (bytes, maxBytes) => expandWhole(decode, bytes, maxBytes);
    },
  };
}

/** Runs `read` without moving `head`. */
function passes(head: ByteInput, read: (head: ByteInput) => unknown): boolean {
  const { position } = head;
  try {
    read(head);
    return true;
  } finally {
    head.position = position;
  }
}
