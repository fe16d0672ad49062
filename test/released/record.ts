// Records what a release does, for later versions to be held to: `npx tsx test/released/record.ts CHECKOUT NAME`.
// CHECKOUT is the release's source, built. The fixtures go to `fixtures/NAME`, and are never edited afterwards.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { compilerOptions, flagsIn, samples } from "./support.ts";

const [checkout, fixtures] = [resolve(process.argv[2]), join(samples, "..", process.argv[3])];
const node = (args, cwd) => execFileSync(process.execPath, args, { cwd, input: "" });
const command = (args, cwd) => node([join(checkout, "dist/cli/main.js"), ...args], cwd);

function save(path, content) {
  mkdirSync(dirname(join(fixtures, path)), { recursive: true });
  writeFileSync(join(fixtures, path), content);
}
const saveJson = (path, value) => save(path, `${JSON.stringify(value, null, 2)}\n`);

/** The manual's programs, the examples, the output of `gen`, and the checks of types. */
function recordSource() {
  const pages = ["README.md", ...readdirSync(join(checkout, "docs")).map((name) => `docs/${name}`)];
  for (const page of pages.filter((name) => name.endsWith(".md"))) {
    const programs = [...readFileSync(join(checkout, page), "utf8").matchAll(/^```ts\n(.*?)^```/gms)];
    for (const [index, [, code]] of programs.entries()) save(`manual/${/([^/]*)\.md/.exec(page)[1]}-${index}.ts`, code);
  }
  cpSync(join(checkout, "docs/examples"), join(fixtures, "manual"), {
    recursive: true,
    filter: (path) => !path.endsWith(".py"),
  });
  command(["gen", join(checkout, "test/codegen/fixtures"), "-o", join(fixtures, "generated")]);
  command(["gen", join(samples, "samples.thrift"), "-o", join(fixtures, "generated")]);
  cpSync(join(checkout, "test/codegen/fixtures/shop-usage.ts"), join(fixtures, "generated/shop-usage.ts"));
  for (const layer of ["schema", "rpc"])
    cpSync(join(checkout, "test", layer, "types.check.ts"), join(fixtures, `types/${layer}.ts`));
  cpSync(join(checkout, "test/exports.txt"), join(fixtures, "exports.txt"));
}

/** What each program prints, or `null` where two runs differ or it prints the sizes of chunks, which may change. */
function recordOutputs() {
  const project = mkdtempSync(join(tmpdir(), "thriftstream-"));
  cpSync(join(fixtures, "manual"), project, { recursive: true });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(checkout, join(project, "node_modules/thriftstream"));
  symlinkSync(join(checkout, "node_modules/@types"), join(project, "node_modules/@types"));
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  node([join(checkout, "node_modules/typescript/bin/tsc")], project);
  const programs = readdirSync(project).filter((name) => /(-\d+|^start)\.js$/.test(name));
  const runAll = () => programs.map((name) => String(node([name], project)));
  const [first, second] = [runAll(), runAll()];
  const isSteady = (at) => first[at] === second[at] && !/^\d+ of \d+ bytes$/m.test(first[at]);
  saveJson("outputs.json", Object.fromEntries(programs.map((name, at) => [name, isSteady(at) ? first[at] : null])));
  rmSync(project, { recursive: true });
}

/** The samples in every format. `files.json` has the flags that read each file. */
async function recordFiles() {
  const files = {};
  const idl = ["--idl", join(samples, "samples.thrift")];
  function encode(kind, subject, format) {
    const flags = [...subject, ...Object.entries(format).flatMap(([name, value]) => [`--${name}`, value])];
    const name = `${kind}.${Object.values(format).join(".")}`;
    save(`data/${name}`, command(["encode", ...idl, ...flags, join(samples, `${kind}.ndjson`)]));
    files[name] = flags.join(" ");
  }
  const [records, messages] = [
    ["--type", "Sample"],
    ["--service", "Samples"],
  ];
  for (const protocol of ["binary", "compact", "json", "simple-json"]) {
    for (const framing of ["none", "framed"]) {
      for (const compression of ["none", "gzip", "zlib"])
        encode("records", records, { protocol, framing, compression });
      if (protocol !== "simple-json") encode("messages", messages, { protocol, framing });
    }
  }
  for (const protocol of ["binary", "compact"]) {
    encode("messages", messages, { protocol, framing: "header" });
    encode("messages", messages, { protocol, framing: "framed", dialect: "fbthrift" });
  }

  // The command does not write THeader's transforms.
  const { exports } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
  const load = (entry) => import(pathToFileURL(join(checkout, exports[entry].import ?? exports[entry])).href);
  const [{ HeaderReader, HeaderWriter, zlibTransform }, { snappy }, { loadZstd }, { createFile }] = await Promise.all(
    [".", "./snappy", "./zstd", "./node"].map(load),
  );
  for (const [name, transform] of Object.entries({ zlib: zlibTransform, snappy, zstd: await loadZstd() })) {
    const writer = new HeaderWriter(createFile(join(fixtures, `data/messages.compact.header.${name}`)));
    for await (const message of new HeaderReader(readFileSync(join(fixtures, "data/messages.compact.header")))) {
      await writer.write({ ...message, transforms: [transform] });
    }
    await writer.close();
    files[`messages.compact.header.${name}`] = files["messages.compact.header"];
  }
  saveJson("files.json", files);

  const decode = [
    "decode",
    ...idl,
    ...records,
    "--protocol",
    "binary",
    join(fixtures, "data/records.binary.none.none"),
  ];
  for (const [i64, enums] of [
    ["auto", "name"],
    ["string", "number"],
    ["number", "name"],
  ]) {
    save(`ndjson/${i64}.${enums}.ndjson`, command([...decode, "--i64", i64, "--enums", enums]));
  }
}

function recordFlags() {
  const names = String(command(["--help"]))
    .split("Commands:")[1]
    .match(/^ {2}(?!help)\w+/gm)
    .map((name) => name.trim());
  const helpOf = (name) => {
    const { stdout, stderr } = spawnSync(process.execPath, [join(checkout, "dist/cli/main.js"), name, "--help"]);
    return `${stdout}${stderr}`;
  };
  saveJson("flags.json", Object.fromEntries(names.map((name) => [name, flagsIn(helpOf(name)).join(" ")])));
}

recordSource();
recordOutputs();
await recordFiles();
recordFlags();
