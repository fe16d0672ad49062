import { isOtherInteger } from "../../codec/conversions.ts";
import { ReadInterpreter } from "../../codec/interpret-read.ts";
import { describeSkip } from "../../codec/skip-log.ts";
import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import { type FieldPlan, getField, type Plan, type Struct, setField } from "../../schema/plan.ts";
import { Fault, within } from "../../wire/fault.ts";
import { type FieldHeader, type WireType, wireTypeName } from "../../wire/wire-type.ts";
import { type Batches, type Demand, openElements, readAnnounced } from "./elements.ts";
import type { Relay } from "./relay.ts";
import { StreamedValue } from "./streamed.ts";

/** What to do with a field that arrives after the streamed value. A handler has started without it, a caller has not. */
export type LateFields = "refuse" | "add";

/**
 * Reads a struct of which one value is streamed. Its steps are an empty batch when that value begins, by which time
 * `body` has the fields before it, and then the batches of the value. They end with the struct.
 */
export class BodyReader implements Demand {
  readonly body: Struct = {};
  readonly steps: Batches;
  /** Once set, the rest of the streamed value is passed over instead of being built. */
  isSkipping = false;
  relay: Relay | undefined;
  /** The encoded length of the fields that have been read whole. */
  fieldBytes = 0;
  readonly #valueDecoder: StreamDecoder;
  readonly #path: readonly string[];
  readonly #lateFields: LateFields;
  readonly #createValue: (length: number) => StreamedValue;
  /** The structs that are being read, outermost first. */
  readonly #open: { readonly plan: Plan; readonly struct: Struct }[] = [];
  #hasBegun = false;

  /** @param createValue Makes the value that hands the batches to the user. */
  constructor(
    valueDecoder: StreamDecoder,
    plan: Plan,
    path: readonly string[],
    lateFields: LateFields,
    createValue: (length: number) => StreamedValue,
  ) {
    this.#valueDecoder = valueDecoder;
    this.#path = path;
    this.#lateFields = lateFields;
    this.#createValue = createValue;
    this.steps = this.#readStruct(plan, this.body, 0);
  }

  async *#readStruct(plan: Plan, struct: Struct, depth: number): Batches {
    const { input, decoder, settings } = this.#valueDecoder;
    new ReadInterpreter(decoder, settings).enter(depth);
    this.#open.push({ plan, struct });
    await input.retry(() => decoder.readStructBegin());
    for (let header: FieldHeader | undefined; (header = await input.retry(() => decoder.readFieldBegin())); ) {
      const field = plan.fieldsById.get(header.id);
      try {
        if (field && this.#accepts(header.type, field)) yield* this.#readField(field, header.type, struct, depth);
        else await this.#skipField(plan, header, depth);
        await input.retry(() => decoder.readFieldEnd());
      } catch (error) {
        throw within(error, `.${field?.name ?? `(field ${header.id})`}`);
      }
    }
    await input.retry(() => decoder.readStructEnd());
    this.#open.pop();
    this.#complete(plan, struct, depth, true);
  }

  #accepts(type: WireType, { plan }: FieldPlan): boolean {
    const { decoder, settings } = this.#valueDecoder;
    return decoder.accepts(type, plan.wireType) || (settings.integers === "convert" && isOtherInteger(type, plan));
  }

  #skipField(plan: Plan, { id, type }: FieldHeader, depth: number): Promise<void> {
    const valueDecoder = this.#valueDecoder;
    if (!plan.omits(id))
      valueDecoder.skips?.reportNow(
        describeSkip(this.#pathTo(depth), plan, id, wireTypeName(type)),
        valueDecoder.input.offset,
      );
    return valueDecoder.pass(valueDecoder.createScan(type, depth + 1));
  }

  /** The path of the open struct at `depth`, as `onSkip` is told it. */
  #pathTo(depth: number): string {
    return [this.#open[0]?.plan.type.name, ...this.#path.slice(0, depth)].join(".");
  }

  async *#readField(field: FieldPlan, type: WireType, struct: Struct, depth: number): Batches {
    const valueDecoder = this.#valueDecoder;
    const isOnPath = field.name === this.#path[depth];
    if (this.#hasBegun && (isOnPath || this.#lateFields === "refuse")) {
      const reason = isOnPath ? "the streamed field comes twice" : "the field comes after the streamed argument";
      throw new Fault("invalid-data", reason, valueDecoder.input.offset);
    }
    valueDecoder.skips?.setRootPath(`${this.#pathTo(depth)}.${field.name}`);
    if (!isOnPath) {
      const start = valueDecoder.input.offset;
      setField(struct, field, await readAnnounced(valueDecoder, type, field.plan, depth + 1));
      this.fieldBytes += valueDecoder.input.offset - start;
    } else if (depth + 1 < this.#path.length) {
      const inner: Struct = {};
      setField(struct, field, inner);
      yield* this.#readStruct(field.plan, inner, depth + 1);
    } else {
      const { length, batches } = await openElements(valueDecoder, field.plan, depth + 1, this);
      // Nobody need iterate an empty value, so the rest of the message must not wait for that.
      setField(struct, field, length > 0 ? this.#createValue(length) : new StreamedValue(0, [], false));
      if (length > 0) yield this.#begin();
      yield* batches;
    }
  }

  #begin(): [] {
    this.#hasBegun = true;
    for (const [depth, { plan, struct }] of this.#open.entries()) {
      const missing = plan.fields.find((field) => field.onRead === "error" && getField(struct, field) === undefined);
      if (missing && this.#lateFields === "refuse") {
        const reason = `the required field ${missing.name} has not come before the streamed argument`;
        throw new Fault("missing-field", reason, this.#valueDecoder.input.offset);
      }
      this.#complete(plan, struct, depth, false);
    }
    return [];
  }

  /** Fills in defaults. With `isFinal`, it also refuses a struct that lacks a required field. */
  #complete(plan: Plan, struct: Struct, depth: number, isFinal: boolean): void {
    const { decoder, settings } = this.#valueDecoder;
    const found = plan.fields.map((field) => getField(struct, field));
    const stillToCome: Struct = {};
    for (const field of isFinal ? [] : plan.fields) if (field.onRead === "error") setField(stillToCome, field, true);
    const whole = new ReadInterpreter(decoder, settings).assemble(plan, found, stillToCome);
    for (const field of plan.fields) {
      const value = getField(whole, field);
      if (value === undefined || found[field.index] !== undefined) continue;
      setField(
        struct,
        field,
        field.name === this.#path[depth] ? asStreamed(value, this.#path.slice(depth + 1)) : value,
      );
    }
  }
}

/** A default value in the shape that the user expects, with a streamed value at the end of `path`. */
function asStreamed(value: unknown, [name, ...rest]: readonly string[]): unknown {
  if (name !== undefined) {
    const inner = (value as Struct)[name];
    return inner === undefined ? value : { ...(value as Struct), [name]: asStreamed(inner, rest) };
  }
  if (value instanceof Uint8Array) return new StreamedValue(value.length, [value], false);
  const items = [...(value as Iterable<unknown>)];
  return new StreamedValue(items.length, items, false);
}
