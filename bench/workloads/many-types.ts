import { Random } from "./random.ts";

/** A type as IDL spells it, and a maker of its values. */
export interface Shape {
  readonly name: string;
  value(): unknown;
}

/** An IDL of `count` structs with different fields, in which the later ones hold the first twenty. */
export function manyTypes(count: number): { idl: string; structs: Shape[] } {
  const random = new Random(5);
  const words = random.words(5000);
  const text: Shape = { name: "string", value: () => random.list(1, 4, () => random.pick(words)).join(" ") };
  const scalars: Shape[] = [
    text,
    text,
    { name: "bool", value: () => random.chance(0.5) },
    { name: "i16", value: () => random.between(-1000, 1000) },
    { name: "i32", value: () => random.between(0, 1_000_000) },
    { name: "i64", value: () => random.int64() >> BigInt(random.between(0, 56)) },
    { name: "double", value: () => random.fraction() * 1000 },
    { name: "binary", value: () => random.bytes(random.between(4, 32)) },
  ];
  const structs: Shape[] = [];
  const leaves = 20;

  function fieldShape(): Shape {
    const item = random.pick(structs.length >= leaves && random.chance(0.15) ? structs.slice(0, leaves) : scalars);
    const tenth = random.between(1, 10);
    // npm's thrift reads every bool in a Compact container as false.
    if (tenth > 3 || item.name === "bool") return item;
    if (tenth > 1) return { name: `list<${item.name}>`, value: () => random.list(0, 6, item.value) };
    const entry = (): [string, unknown] => [random.pick(words), item.value()];
    return { name: `map<string, ${item.name}>`, value: () => new Map(random.list(0, 4, entry)) };
  }

  let idl = "";
  for (let index = 0; index < count; index++) {
    const fields = random.list(3, 14, fieldShape).map((shape, position) => ({
      shape,
      id: position + 1,
      name: `${random.pick(words)}_${position}`,
      qualifier: random.pick(["required", "optional"]),
    }));
    const lines = fields.map(({ id, qualifier, shape, name }) => `  ${id}: ${qualifier} ${shape.name} ${name}\n`);
    idl += `struct Type${index} {\n${lines.join("")}}\n`;
    structs.push({
      name: `Type${index}`,
      value() {
        const present = fields.filter(({ qualifier }) => qualifier === "required" || random.chance(0.7));
        return Object.fromEntries(present.map(({ name, shape }) => [name, shape.value()]));
      },
    });
  }
  return { idl, structs };
}
