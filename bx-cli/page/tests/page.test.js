// The page, used as a person would.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { gunzipSync, gzipSync } from "node:zlib";
import { DOT, find, folder, launch, savedCopy, set, shows, visit } from "./support.js";

const browser = await launch();
after(() => browser.close());

const PATH = "#details > .path";
const CHOSEN_BYTES = "#hex .octets .chosen";
const byte = (offset) => `#hex .octets [data-at="${offset}"]`;

async function explore(t, words, contents, options) {
  const files = folder(t, contents);
  return { files, page: await visit(t, browser, await files.explore(words), options) };
}

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

test("choosing a part in any pane marks it in the others", async (t) => {
  const { page } = await explore(t, ["png", "dot.png"], { "dot.png": DOT });
  await shows(page, "#status", "conforms");
  await page.click(byte(0x12));
  await shows(page, "#tree [aria-selected=true] .name", "width");
  await shows(page, CHOSEN_BYTES, "00 00 00 01");
  await shows(page, "#lines .marked", /width: /);

  await page.click("#tree .name:text-is('signature')");
  await shows(page, CHOSEN_BYTES, "89 50 4e 47 0d 0a 1a 0a");
  const line = await page.locator("#lines > div", { hasText: "crc: u32 = crc32" }).first();
  await line.click({ force: true, position: { x: 80, y: 9 } });
  await shows(page, PATH, ".chunks[0].crc");
  await shows(page, "#hex .octets .echo", /^90 77 53 de .* ae 42 60 82$/);

  await page.click("#map", { position: { x: 1380, y: 35 } });
  await shows(page, PATH, ".chunks[3]");
});

test("an edit shows what follows from it, is undone, and is saved as a copy", async (t) => {
  const { files, page } = await explore(t, ["png", "dot.png"], { "dot.png": DOT });
  await set(page, ".chunks[1].data.text", "A round dot");
  await shows(page, "#problems h3", /^3 parts changed, \d+ moved, 6 bytes longer$/);
  await shows(page, "#problems .link", ".chunks[1].length .chunks[1].data.text .chunks[1].crc");
  await shows(page, "#hex .octets .changed", /^00 00 00 11 41 20 72/);
  const edited = files.bx(["set", "png", "dot.png", ".chunks[1].data.text=A round dot"]);
  assert.deepEqual(await savedCopy(page), edited);
  assert.deepEqual(files.read("dot.png"), DOT);

  await set(page, ".chunks[0].data.width", "-1");
  await shows(page, "#refusal", /\.width: expected .*, found -1/);
  await page.click("#undo");
  await shows(page, "#facts", "png · 92 bytes");
  assert.deepEqual(await savedCopy(page), DOT);
});

test("the keyboard alone moves, edits a value and overwrites a byte", async (t) => {
  const description = "main = { p: pointer(u8, { n: u8 }), sum: u8 = sum8(p) }";
  const data = Buffer.from([3, 7, 0xee, 7]);
  const { page } = await explore(t, ["a.bx", "data"], { "a.bx": description, data });
  await press(page, "ArrowDown", "ArrowDown", "p");
  await shows(page, CHOSEN_BYTES, "07");
  await press(page, "ArrowRight", "Enter");
  await page.waitForSelector("#value:focus");
  await press(page, "9", "Enter");
  await shows(page, "#hex .octets .changed", "09 09");

  await press(page, "Alt+2", "Control+Home", "ArrowRight", "f", "f");
  await shows(page, "#tree .wrong .note", "should be 0x9");
  await press(page, "Control+z");
  await shows(page, "#status", "conforms");
  await press(page, "/", "@", "2", "Enter");
  await shows(page, "#tree [aria-selected=true] .name", "gap");
  await press(page, "Escape", "?");
  await page.waitForSelector("#keys[open]");
});

test("decoded data opens as its own bytes, and is edited there", async (t) => {
  const contents = {
    "a.bx": "use gzip\nuse json\nmain = gzip.file(json)",
    data: gzipSync('{"a": [1, 22]}'),
  };
  const { page } = await explore(t, ["a.bx", "data"], contents);
  await page.click(byte(12));
  await shows(page, PATH, ".members[0].data");
  await press(page, "Enter");
  await shows(page, "#hex .letters", '{"a": [1, 22]}');
  await page.click(byte(10));
  await shows(page, PATH, ".members[0].data.a[1]");
  await shows(page, "#files [aria-pressed=true]", "json");
  await set(page, ".members[0].data.a[1]", "true");
  await shows(page, "#hex .letters", /^{"a": \[1, true\]}/);
  assert.equal(String(gunzipSync(await savedCopy(page))), '{"a": [1, true]}');
  await page.click("#spaces button:text-is('file')");
  await shows(page, byte(0), "1f");
});

test("the view follows the description, in the page and on disk", async (t) => {
  const contents = { "a.bx": "main = {\n  magic: bytes(tow)\n}\n", data: "BX\x02hi" };
  const { files, page } = await explore(t, ["a.bx", "data"], contents);
  await shows(page, "#lines .failed .mistake", /unknown name `tow`/);
  await shows(page, "#lines .squiggle u", "tow");

  await page.fill("#editor", "main = { magic: ascii(2) }");
  await shows(page, "#tree .name", "a.bx magic not read");
  await shows(page, "#hex .octets .fault", "02");
  assert.equal(String(files.read("a.bx")), contents["a.bx"]);
  await press(page, "Control+s");
  await shows(page, "#notice", "Saved a.bx.");
  assert.equal(String(files.read("a.bx")), "main = { magic: ascii(2) }");

  const whole = 'main = { "BX", size: u8, word: ascii(size) }\n';
  files.write("a.bx", whole);
  await shows(page, "#tree .name", "a.bx literal size word");
  assert.equal(await page.inputValue("#editor"), whole);
  files.write("data", "BX\x03hey");
  await shows(page, "#tree .value", /"hey"$/);
});

test("a file that is cut short opens at its fault", async (t) => {
  const { page } = await explore(t, ["png", "cut"], { cut: DOT.subarray(0, 24) });
  await shows(page, "#problems .error", /\.chunks\[0\]\.data expected 13 bytes, found only 8/);
  await shows(page, "#tree .name", /data width height bit_depth$/);
  await shows(page, "#lines .failed", /sized\(length/);
});

test("with no file it generates one, and then others", async (t) => {
  const { files, page } = await explore(t, ["zip"], {});
  await shows(page, "#name", "sample-1");
  await page.click("#generate");
  await shows(page, "#name", /^sample-\d{2,}/);
  assert.match(String(files.bx(["check", "zip"], await savedCopy(page))), /ok/);
  await page.setInputFiles("#picker", { name: "dot.png", mimeType: "image/png", buffer: DOT });
  await shows(page, "#status", /^fails/);
});

test("any part of a long file is in reach, and views are read when opened", async (t) => {
  const data = Buffer.alloc(1_200_000);
  for (let index = 0; index < 300_000; index++) data.writeUInt32BE(index, index * 4);
  const description = "main = { second: view(4, { n: u32be }), xs: many({ n: u32be }) }";
  const { page } = await explore(t, ["a.bx", "data"], { "a.bx": description, data });
  await shows(page, "#status", "conforms");
  await page.click("#tree .view .twisty");
  await shows(page, "#tree .rows > :nth-child(3)", "n1");
  await find(page, "@600000");
  await shows(page, PATH, ".xs[150000].n");
  await find(page, ".xs[222222].n");
  await shows(page, CHOSEN_BYTES, "00 03 64 0e");
  await press(page, "Alt+2", "Control+End");
  await shows(page, "#tree [aria-selected=true] .value", "299999");
});

test("the page as one file works with no server, and data in it stays text", async (t) => {
  const markup = "</script><img src=x onerror=alert(1)><!--";
  const name = "<img src=x>.json";
  const files = folder(t, {
    [name]: JSON.stringify({ [markup]: markup, list: [...Array(9000).keys()] }),
  });
  files.bx(["show", "json", name, "--html", "-o", "page.html"]);
  for (const url of [pathToFileURL(files.path("page.html")), await files.explore(["json", name])]) {
    const page = await visit(t, browser, url);
    await page.click(byte(50));
    await shows(page, "#tree [aria-selected=true] .value", JSON.stringify(markup));
    await shows(page, "#name", name);
    assert.equal(await page.locator("img").count(), 0);
    await find(page, ".list[8999]");
    await shows(page, CHOSEN_BYTES, "38 39 39 39");
    assert.equal(await page.isVisible("#copy"), url.protocol === "http:");
  }
});

test("it is light or dark as the system is, or as asked", async (t) => {
  const files = folder(t, {});
  const entry = (name, text) => ({
    ...{ system: "unix", encrypted: false, method: "deflate", modified: "2025-01-31T12:00:00" },
    ...{
      attributes: 0,
      name,
      extra: [],
      comment: "",
      content: { $hex: Buffer.from(text).toString("hex") },
    },
  });
  const entries = [
    entry("hello.txt", "Hello!\n"),
    entry("todo.md", "- water the plants\n"),
    entry("a.csv", "id,name\n1,one\n"),
  ];
  files.bx(
    ["print", "zip", "-o", "notes.zip"],
    JSON.stringify({ prefix: { $hex: "" }, entries, comment: "" }),
  );
  const page = await visit(t, browser, await files.explore(["zip", "notes.zip"]), {
    colorScheme: "dark",
  });
  await set(page, ".entries[1].name", "docs/todo.md");
  await shows(page, "#problems h3", /10 bytes longer/);
  const paper = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.equal(await paper(), "rgb(20, 23, 28)");
  await page.click("#theme");
  assert.equal(await paper(), "rgb(255, 255, 255)");
  if (process.env.SCREENSHOT) {
    await page.focus("#tree");
    await page.mouse.move(0, 0);
    await page.screenshot({ path: process.env.SCREENSHOT });
  }
});

test("a Kaitai Struct file is shown and edited as itself, with its instances", async (t) => {
  const ksy = `meta: { id: a }
seq:
  - { id: size, type: u1 }
  - { id: body, size: size, process: xor(1), type: inner }
types:
  inner:
    seq:
      - { id: first, type: u1 }
instances:
  twice: { value: size * 2 }
  last: { io: body._io, pos: twice - 4, type: u1 }
`;
  const { page } = await explore(t, ["a.ksy", "data"], { "a.ksy": ksy, data: "\x03abc" });
  await page.click(byte(0));
  await shows(page, "#lines .marked", /id: size/);
  await shows(page, "#tree .computed .value", "6");
  await page.click("#tree .view .twisty");
  await page.click("#tree .name:text-is('value')");
  await shows(page, CHOSEN_BYTES, "62");
  await shows(page, "#hex .octets", "606362");
  await page.fill("#editor", ksy.replace("size * 2", "sise * 2"));
  await shows(page, "#lines .failed", /twice.*`sise`/);
});
