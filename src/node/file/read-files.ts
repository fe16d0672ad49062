import type { CompressionFormat } from "../../compression/format.ts";
import { type CompressionName, compressions } from "../../compression/names.ts";
import { PARQUET_FOOTER } from "../../files/parquet-footer.ts";
import { recogniseFraming } from "../../files/unpack.ts";
import type { FramingFormat } from "../../framing/format.ts";
import { type FramingName, framings } from "../../framing/names.ts";
import { unframed } from "../../framing/unframed.ts";
import { briefly, ignore, type Supply } from "../../io/source.ts";
import { type Consumer, consume, supplyBatches } from "../../records/consumer.ts";
import { type CursorOptions, type DamageReport, RecordCursor } from "../../records/cursor.ts";
import type { RecordEntry } from "../../records/entry-collector.ts";
import { plainInput } from "../../records/named-formats.ts";
import { framingToRead } from "../../records/options.ts";
import { prepareReading, type ReadRecordsOptions } from "../../records/read-records.ts";
import { type Records, recordsOf } from "../../records/records.ts";
import type { Selected } from "../../records/select/selection.ts";
import type { Infer, Type } from "../../schema/types.ts";
import { namedOrValueOption } from "../../wire/settings.ts";
import { findFiles } from "./find-files.ts";
import { type InputPart, partsOf } from "./input.ts";
import { PartReader } from "./part-reader.ts";

export interface ReadFilesOptions<Path extends string | undefined = undefined>
  extends Omit<ReadRecordsOptions<Path>, "compression" | "framing" | "preventCancel" | "onDamage"> {
  /** Without it, each file's compression is recognised from its bytes, if it has a magic number. */
  readonly compression?: CompressionName | CompressionFormat | undefined;
  /** Without it, a framing that has a magic number is recognised, and records in other files lie back to back. */
  readonly framing?: FramingName | typeof PARQUET_FOOTER | FramingFormat | undefined;
  /**
   * Is told of each record that cannot be decoded, which is then skipped. Where the next record cannot be found, as in
   * a file that is cut off, the rest of that file or member is skipped. So is a file that cannot be opened. It may
   * throw to stop.
   */
  readonly onDamage?: ReadRecordsOptions["onDamage"];
}

/** A record with the file that it came from. Its number and offset count within that file or member. */
export interface FileEntry<Value> extends RecordEntry<Value> {
  /** The path, or the URL without its password and query. */
  readonly file: string;
  /** The path inside the archive, if the file is one. A `!` follows the name of an archive inside that. */
  readonly member: string | undefined;
}

export interface FileRecords<Value> extends Records<Value> {
  entries(): AsyncIterable<FileEntry<Value>>;
}

/**
 * Reads the records of files, folders, globs and `http(s)` URLs, one file after another. Each file's compression and
 * container are recognised from its bytes, and archives are read member by member.
 * @example for await (const span of readFiles(Span, ["logs/", "old/*.tar.gz"], { protocol: compact })) console.log(span);
 */
export function readFiles<T extends Type, const Path extends string | undefined = undefined>(
  type: T,
  files: string | URL | readonly (string | URL)[],
  options: ReadFilesOptions<Path>,
): FileRecords<Selected<Infer<T>, Path>> {
  const reading = prepareReading(type, {
    ...options,
    compression: undefined,
    framing: undefined,
    recordCompression: undefined,
    onDamage: undefined,
  });
  const { signal } = options;
  const onDamage = options.onDamage && failingForGood(options.onDamage);
  const footer = options.framing === PARQUET_FOOTER ? options : undefined;
  const named = footer
    ? unframed
    : options.framing === undefined
      ? undefined
      : namedOrValueOption("framing", options.framing, Object.values(framings), "createDeframer");
  const { recordCompression } = options;
  const framing = framingToRead({ framing: named, recordCompression });
  const compression =
    options.compression === undefined
      ? undefined
      : namedOrValueOption(
          "compression",
          options.compression,
          Object.values<CompressionFormat>(compressions),
          "expand",
        );
  const names = Array.isArray(files) ? [...files] : [files];

  async function openCursor(file: string, part: InputPart): Promise<RecordCursor> {
    const { member, stored, plain, all, offset = 0, maxItems = reading.settings.maxItems } = part;
    const found = named ? framing : ((await recogniseFraming(part)) ?? unframed);
    stored.forget();
    const cursorOptions: CursorOptions = {
      ...reading.cursorOptions,
      framing: found,
      settings: { ...reading.settings, maxItems },
      origin: { offset, record: 0 },
      input: { file, member },
      onDamage: found.delimits ? onDamage : undefined,
      outlivesDamage: onDamage !== undefined,
    };
    return new RecordCursor(plainInput(plain.forget().whole(), all), cursorOptions);
  }

  function run<Batch>(consumer: Consumer<Batch>): Supply<Batch> {
    // A generator cannot be stopped while it waits, so its input is stopped first.
    const stopper = new AbortController();
    const onAbort = (): void => stopper.abort(signal?.reason);
    async function* readAll(): AsyncGenerator<Batch, void> {
      signal?.addEventListener("abort", onAbort);
      try {
        for (const input of names.flatMap((name) => findFiles(name, onDamage !== undefined))) {
          const parts = new PartReader(partsOf(input, { compression, footer, signal: stopper.signal }), onDamage);
          try {
            for (let part: InputPart | undefined; (part = await parts.next()); ) {
              try {
                yield* consume(await openCursor(input.name, part), consumer);
              } catch (error) {
                await parts.report(error);
              }
            }
          } finally {
            await parts.close();
          }
        }
      } finally {
        signal?.removeEventListener("abort", onAbort);
      }
    }
    const batches = readAll();
    const cancel = (reason?: unknown): Promise<void> => {
      stopper.abort(reason);
      return briefly(batches.return().catch(ignore));
    };
    return supplyBatches(batches, { cancel, release: cancel }, signal);
  }

  return recordsOf({ ...reading, framing: framing ?? unframed, run }) as FileRecords<Selected<Infer<T>, Path>>;
}

/** An error that `onDamage` throws for a record must stop the reading, and not be reported again as its file's. */
function failingForGood(onDamage: DamageReport): DamageReport {
  let failure: { readonly reason: unknown } | undefined;
  return async (error) => {
    try {
      if (!failure) return await onDamage(error);
    } catch (reason) {
      failure = { reason };
    }
    throw failure.reason;
  };
}
