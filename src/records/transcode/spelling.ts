import { type Flavour, idOfType, typeOfId } from "../../protocol/compact/type-ids.ts";
import { isWireType, type WireType } from "../../wire/wire-type.ts";

/** How Binary or one flavour of Compact spells types and doubles, as tables for the `Copier`. */
interface Spelling {
  readonly isCompact: boolean;
  readonly littleEndian: boolean;
  /** The wire type of each type id, or 0 for an id that has none. */
  readonly types: Uint8Array;
  /** The type id of each wire type, or 0 for a type that cannot be written. */
  readonly ids: Uint8Array;
}

const spellings = /* @__PURE__ */ new Map<Flavour | undefined, Spelling>();

/** @param flavour `undefined` for Binary. */
export function spellingOf(flavour: Flavour | undefined): Spelling {
  let spelling = spellings.get(flavour);
  if (spelling) return spelling;
  const table = (entry: (index: WireType) => number): Uint8Array =>
    Uint8Array.from({ length: 256 }, (_, index) => entry(index as WireType));
  const types = table((id) => (flavour ? (typeOfId(id, flavour) ?? 0) : isWireType(id) ? id : 0));
  const ids = flavour ? table((type) => (type > 0 && types.includes(type) ? idOfType(type) : 0)) : types;
  spelling = { isCompact: flavour !== undefined, littleEndian: flavour?.littleEndian ?? false, types, ids };
  spellings.set(flavour, spelling);
  return spelling;
}
