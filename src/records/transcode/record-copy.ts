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
  resume(plan: Plan): Promise<boolean>;
  /** Copies values that lie back to back, and says how many. */
  copyRun(plan: Plan): number;
  /** Forgets the current value, and gives the path to where it stopped. */
  abandon(): string | undefined;
}

const known = (plan: Plan): Plan | undefined => (plan.type === AnyStruct ? undefined : plan);

/** Where a type id has two meanings, lets the schema decide. */
function assumeTypesOf(plan: Plan, { decoder }: StreamDecoder): void {
  const contested = contestedTypeIn(plan);
  if (contested) decoder.assume?.(contested);
}

/** Checks each value, and copies its bytes as they are. */
export class ByteCopy implements RecordCopy {
  readonly #values: StreamDecoder;
  readonly #output: ByteOutput;
  /** Writes nothing, and only names the place of a fault. */
  readonly #follower: SchemaFollower;
  #scan!: Scan;

  constructor(values: StreamDecoder, output: ByteOutput) {
    this.#values = values;
    this.#output = output;
    this.#follower = new SchemaFollower(values);
  }

  begin(plan: Plan): boolean {
    if (this.copyRun(plan, 1) === 1) return true;
    const { decoder, format, settings } = this.#values;
    this.#scan = format.wholeValues
      ? this.#values.createScan(plan.wireType, 0)
      : new Scanner(decoder, plan.wireType, 0, settings.maxDepth, this.#follower.restart(known(plan)));
    return this.#continue();
  }

  async resume(): Promise<boolean> {
    await this.#values.input.fill();
    return this.#continue();
  }

  copyRun(plan: Plan, most = Infinity): number {
    const { decoder, input, settings } = this.#values;
    const start = input.position;
    assumeTypesOf(plan, this.#values);
    let count = 0;
    while (count < most && decoder.skipAtHand(plan.wireType, settings.maxDepth)) count++;
    this.#copyFrom(start);
    return count;
  }

  abandon(): string {
    return this.#follower.abandon();
  }

  #continue(): boolean {
    const start = this.#values.input.position;
    const hasEnded = this.#scan.run();
    this.#copyFrom(start);
    return hasEnded;
  }

  #copyFrom(start: number): void {
    const { bytes, position } = this.#values.input;
    this.#output.writeBytes(bytes.subarray(start, position));
  }
}

/** Reads and writes token by token, so a value may be of any size, and keeps the fields that the schema lacks. */
export class TokenCopy implements RecordCopy {
  readonly #values: StreamDecoder;
  readonly #filter: FieldFilter | undefined;
  readonly #copier: Copier | undefined;
  readonly #follower: SchemaFollower;
  #scan!: Scan;

  constructor(values: StreamDecoder, { encoder }: ValueEncoder, filter: FieldFilter | undefined) {
    this.#values = values;
    this.#filter = filter;
    this.#copier = values.settings.compile ? Copier.between(values.decoder, encoder) : undefined;
    this.#follower = new SchemaFollower(values, encoder, this.#copier);
  }

  begin(plan: Plan): boolean {
    if (this.copyRun(plan, 1) === 1) return true;
    const { decoder, settings } = this.#values;
    const follower = this.#follower.restart(known(plan), this.#filter);
    this.#scan = new Scanner(decoder, plan.wireType, 0, settings.maxDepth, follower);
    return this.#scan.run();
  }

  async resume(): Promise<boolean> {
    await this.#values.input.fill();
    return this.#scan.run();
  }

  copyRun(plan: Plan, most = Infinity): number {
    assumeTypesOf(plan, this.#values);
    if (!this.#copier || !isNested(plan.wireType)) return 0;
    return this.#copier.copyRun(most, plan.wireType, this.#values.settings.maxDepth, known(plan), this.#filter);
  }

  abandon(): string {
    return this.#follower.abandon();
  }
}

/** Builds each value and writes it again. SimpleJSON needs that, since it has names in place of ids and types. */
export class ValueCopy implements RecordCopy {
  readonly #values: StreamDecoder;
  readonly #output: ValueEncoder;
  readonly #filter: FieldFilter | undefined;

  constructor(values: StreamDecoder, output: ValueEncoder, filter: FieldFilter | undefined) {
    this.#values = values;
    this.#output = output;
    this.#filter = filter;
  }

  begin(plan: Plan): boolean {
    return this.#write(plan, this.#values.readAtHand(plan, 0));
  }

  async resume(plan: Plan): Promise<boolean> {
    return this.#write(plan, await this.#values.readOnArrival(plan, 0));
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
