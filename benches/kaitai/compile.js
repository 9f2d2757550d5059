// Usage: node compile.js OUT ROOT FILE...
// Has the reference compiler write a Python module for each .ksy file. Absolute imports start at ROOT.
const fs = require("fs");
const path = require("path");
const yaml = require("js-yaml");
const compiler = require("kaitai-struct-compiler");

const [out, root, ...files] = process.argv.slice(2);

// js-yaml takes a key such as 0x12_34 for text.
/** @type {(file: string) => unknown} */
const load = (file) =>
  yaml.load(fs.readFileSync(file, "utf8").replace(/^ *0x[\da-f_]+:/gim, (key) => key.replaceAll("_", "")));

/** @type {(file: string) => Promise<void>} */
async function compile(file) {
  /** @type {(name: string, mode: string) => Promise<unknown>} */
  const importYaml = async (name, mode) =>
    load(path.join(mode === "abs" ? root : path.dirname(file), `${name}.ksy`));
  const modules = await compiler.compile("python", load(file), { importYaml }, false);
  for (const [name, text] of Object.entries(modules)) fs.writeFileSync(path.join(out, name), text);
}

(async () => {
  for (const file of files) await compile(file).catch((error) => console.error(`${file}: ${error}`));
})();
