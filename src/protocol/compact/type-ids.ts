import type { Dialect } from "../../wire/settings.ts";
import { WireType } from "../../wire/wire-type.ts";

export const TRUE = 1;
export const FALSE = 2;
/** The type id that means a uuid to Apache, and a float to fbthrift. */
const CONTESTED = 13;

export const PROTOCOL_ID = 0x82;

const typesById = [
  undefined,
  WireType.Bool,
  WireType.Bool,
  WireType.Int8,
  WireType.Int16,
  WireType.Int32,
  WireType.Int64,
  WireType.Double,
  WireType.Binary,
  WireType.List,
  WireType.Set,
  WireType.Map,
  WireType.Struct,
] as const;

export type Version = 1 | 2;

/** What differs between the variants of Compact. */
export interface Flavour {
  readonly version: Version;
  /** Whether doubles are little-endian. */
  readonly littleEndian: boolean;
  /** The type that id 13 stands for: uuid or float. */
  readonly contested: WireType;
}

const flavours: readonly Flavour[] = [
  { version: 1, littleEndian: true, contested: WireType.Uuid },
  { version: 1, littleEndian: true, contested: WireType.Float },
  { version: 2, littleEndian: false, contested: WireType.Uuid },
  { version: 2, littleEndian: false, contested: WireType.Float },
];

export function flavourWith(version: Version, contested: WireType): Flavour {
  return flavours[2 * (version - 1) + (contested === WireType.Float ? 1 : 0)] as Flavour;
}

/** The flavour of a dialect. Inside a message, pass the envelope's `version`, which overrides the dialect's. */
export function flavourOf(dialect: Dialect, version: Version = dialect === "apache" ? 1 : 2): Flavour {
  return flavourWith(version, version === 1 && dialect === "apache" ? WireType.Uuid : WireType.Float);
}

/** Compiled code is kept by its template, so a flavour must always give the same one. */
export function onceForEachFlavour<T>(make: (flavour: Flavour) => T): (flavour: Flavour) => T {
  const made: T[] = [];
  return (flavour) => (made[flavours.indexOf(flavour)] ??= make(flavour));
}

export function typeOfId(id: number, flavour: Flavour): WireType | undefined {
  return id === CONTESTED ? flavour.contested : typesById[id];
}

export function isContested(type: WireType): boolean {
  return type === WireType.Uuid || type === WireType.Float;
}

export function idOfType(type: WireType): number {
  return isContested(type) ? CONTESTED : (typesById as readonly unknown[]).indexOf(type);
}
