// Running the command in a folder of its own, and a browser.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium } from "playwright-core";

export const DOT = readFileSync(new URL("../../../examples/dot.png", import.meta.url));

/** A folder with these files, which lasts as long as the test `t`. */
export function folder(t, files) {
  const cwd = mkdtempSync(join(tmpdir(), "bx-page-"));
  t.after(() => rmSync(cwd, { recursive: true }));
  const path = (name) => join(cwd, name);
  const write = (name, content) => writeFileSync(path(name), content);
  for (const [name, content] of Object.entries(files)) write(name, content);
  return {
    path,
    write,
    read: (name) => readFileSync(path(name)),
    bx: (words, input) => execFileSync(process.env.BX, words, { cwd, input, maxBuffer: Infinity }),
    /** Starts `bx explore`, and gives its address. */
    async explore(words, input) {
      const child = spawn(process.env.BX, ["explore", ...words], { cwd });
      t.after(() => child.kill());
      child.stderr.pipe(process.stderr);
      child.stdin.end(input);
      const [line] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
      return new URL(String(line).trim());
    },
  };
}

export const launch = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM,
    // Chromium has no sandbox for root.
    chromiumSandbox: process.getuid?.() !== 0,
    args: ["--disable-gpu", "--disable-quic"],
  });

/** A page at `url`, which must end with no error and having asked nobody else for anything. */
export async function visit(t, browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, ...options });
  const wrongs = [];
  page.on("pageerror", (error) => wrongs.push(error.stack));
  page.on("request", (request) => {
    if (!request.url().startsWith(String(url))) wrongs.push(request.url());
  });
  t.after(async () => {
    await page.close();
    assert.deepEqual(wrongs, []);
  });
  page.setDefaultTimeout(60_000);
  await page.goto(String(url));
  await page.waitForSelector("#hex [data-at]");
  await page.waitForSelector("#status:not(.dim)");
  return page;
}

/** Waits until the texts of the elements that `selector` matches, joined by spaces, match. */
export async function shows(page, selector, pattern) {
  let text;
  for (const deadline = Date.now() + 60_000; Date.now() < deadline;) {
    text = (await page.locator(selector).allTextContents()).join(" ");
    if (typeof pattern === "string" ? text === pattern : pattern.test(text)) return;
    await page.waitForTimeout(40);
  }
  assert.fail(`${selector} has ${JSON.stringify(text)}, and not ${pattern}`);
}

export async function find(page, text) {
  await page.fill("#wanted", text);
  await page.press("#wanted", "Enter");
}

/** Chooses the part at `path`, and types its new value. */
export async function set(page, path, value) {
  await find(page, path);
  await shows(page, "#details > .path", path);
  await page.fill("#value", value);
  await page.press("#value", "Enter");
}

export async function savedCopy(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#copy")]);
  return readFileSync(await download.path());
}
