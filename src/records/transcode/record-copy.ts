/**
 * The three ways in which a record's value gets from the input to the output.
 * @module
 */

import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import type { ValueEncoder } from "../../codec/value-encoder.ts";
import type { Scan } from "../../codec/wire-format.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { contestedTypeIn, type Plan, planOf } from "../../schema/plan.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { Scanner } from "../../wire/scanner.ts";
import { isNested } from "../../wire/wire-type.ts";
import { Copier } from "./copier.ts";
import type { FieldFilter } from "./field-filter.ts";
import { SchemaFollower } from "./follower.ts";

/** Copies the values that one decoder stands at. Its methods mean what those of a `Consumer` do. */
export interface RecordCopy {
  begin(plan: Plan): boolean;
  /** @param ampleBytes A length that few records exceed. */
  resume(plan: Plan, ampleBytes: number): Promise<boolean>;
  /** Copies values that lie back to back, and says how many. */
  copyRun(plan: Plan): number;
  /** Forgets the current value, and gives the path to where it stopped. */
  abandon(): string | undefined;
}

const known = (plan: Plan): Plan | undefined => (plan.type === AnyStruct ? undefined : plan);

/** Copies the values that are whole at hand by a quick way, and scans the others as they arrive. */
abstract class ScanningCopy implements RecordCopy {
  protected readonly valueDecoder: StreamDecoder;
  protected readonly follower: SchemaFollower;
  #scan: Scan | undefined;

  constructor(valueDecoder: StreamDecoder, follower: SchemaFollower) {
    this.valueDecoder = valueDecoder;
    this.follower = follower;
  }

  /** Copies up to `most` values that are whole and plain, and says how many. */
  protected abstract copyAtHand(plan: Plan, most: number): number;

  protected abstract createScan(plan: Plan): Scan;

  protected run(scan: Scan): boolean {
    return scan.run();
  }

  begin(plan: Plan): boolean {
    this.#scan = undefined;
    if (this.copyRun(plan, 1) === 1) return true;
    // Most such records lie across the end of a chunk. Scanning one would leave half of it in the output, and the batch
    // before it would have to be copied out.
    const { decoder, input, settings } = this.valueDecoder;
    const canWait = !input.ended && input.frameEnd === Infinity;
    if (canWait && decoder.isMerelyCut?.(plan.wireType, settings.maxDepth)) return false;
    return this.run((this.#scan = this.createScan(plan)));
  }

  async resume(plan: Plan, ampleBytes: number): Promise<boolean> {
    const { input } = this.valueDecoder;
    await input.fill(input.offset, this.#scan ? undefined : ampleBytes);
    if (!this.#scan && this.copyRun(plan, 1) === 1) return true;
    return this.run((this.#scan ??= this.createScan(plan)));
  }

  copyRun(plan: Plan, most = Infinity): number {
    // Where a type id has two meanings, the schema decides.
    const contested = contestedTypeIn(plan);
    if (contested) this.valueDecoder.decoder.assume?.(contested);
    return this.copyAtHand(plan, most);
  }

  abandon(): string {
    return this.follower.abandon();
  }
}

/** Checks each value, and copies its bytes as they are. Its follower only names the place of a fault. */
export class ByteCopy extends ScanningCopy {
  readonly #output: ByteOutput;

  constructor(valueDecoder: StreamDecoder, output: ByteOutput) {
    super(valueDecoder, new SchemaFollower(valueDecoder));
    this.#output = output;
  }

  protected copyAtHand(plan: Plan, most: number): number {
    const { decoder, input, settings } = this.valueDecoder;
    const start = input.position;
    let count = 0;
    while (count < most && decoder.skipAtHand(plan.wireType, settings.maxDepth)) count++;
    this.#copyFrom(start);
    return count;
  }

  protected createScan(plan: Plan): Scan {
    const { decoder, format, settings } = this.valueDecoder;
    if (format.wholeValues) return this.valueDecoder.createScan(plan.wireType, 0);
    return new Scanner(decoder, plan.wireType, 0, settings.maxDepth, this.follower.restart(known(plan)));
  }

  protected override run(scan: Scan): boolean {
    const start = this.valueDecoder.input.position;
    const hasEnded = scan.run();
    this.#copyFrom(start);
    return hasEnded;
  }

  #copyFrom(start: number): void {
    const { bytes, position } = this.valueDecoder.input;
    this.#output.writeBytes(bytes.subarray(start, position));
  }
}

/** Reads and writes token by token, so a value may be of any size, and keeps the fields that the schema lacks. */
export class TokenCopy extends ScanningCopy {
  readonly #filter: FieldFilter | undefined;
  readonly #copier: Copier | undefined;

  constructor(valueDecoder: StreamDecoder, { encoder }: ValueEncoder, filter: FieldFilter | undefined) {
    const copier = valueDecoder.settings.compile ? Copier.between(valueDecoder.decoder, encoder) : undefined;
    super(valueDecoder, new SchemaFollower(valueDecoder, encoder, copier));
    this.#filter = filter;
    this.#copier = copier;
  }

  protected copyAtHand(plan: Plan, most: number): number {
    if (!this.#copier || !isNested(plan.wireType)) return 0;
    return this.#copier.copyRun(most, plan.wireType, this.valueDecoder.settings.maxDepth, known(plan), this.#filter);
  }

  protected createScan(plan: Plan): Scan {
    const { decoder, settings } = this.valueDecoder;
    return new Scanner(decoder, plan.wireType, 0, settings.maxDepth, this.follower.restart(known(plan), this.#filter));
  }
}

/** Builds each value and writes it again. SimpleJSON needs that, since it has names in place of ids and types. */
export class ValueCopy implements RecordCopy {
  readonly #valueDecoder: StreamDecoder;
  readonly #output: ValueEncoder;
  readonly #filter: FieldFilter | undefined;

  constructor(valueDecoder: StreamDecoder, output: ValueEncoder, filter: FieldFilter | undefined) {
    this.#valueDecoder = valueDecoder;
    this.#output = output;
    this.#filter = filter;
  }

  begin(plan: Plan): boolean {
    return this.#write(plan, this.#valueDecoder.readAtHand(plan, 0));
  }

  async resume(plan: Plan): Promise<boolean> {
    return this.#write(plan, await this.#valueDecoder.readOnArrival(plan, 0));
  }

  copyRun(): number {
    return 0;
  }

  abandon(): undefined {}

  #write(plan: Plan, value: unknown): boolean {
    if (value === undefined) return false;
    this.#output.write(planOf(this.#filter?.type ?? plan.type, this.#output.settings), value, 0);
    return true;
  }
}
