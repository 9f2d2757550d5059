// Whom the server answers, and with what. Every request goes to the server that the test started.

import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { DOT, folder } from "./support.js";

async function ask(url, path, { headers = {}, body } = {}) {
  const method = body === undefined ? "GET" : "POST";
  const sent = request({ host: url.hostname, port: url.port, path, method, headers, agent: false });
  const [response] = await once(sent.end(body), "response");
  return { status: response.statusCode, text: await text(response), headers: response.headers };
}

test("it needs its token, its own Host and its own Origin", async (t) => {
  const files = folder(t, { "dot.png": DOT });
  const [url, other] = [await files.explore(["png", "dot.png"]), await files.explore(["png"])];
  assert.match(url.href, /^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{32}\/$/);
  assert.notEqual(url.pathname, other.pathname);
  const status = async (path, options) => (await ask(url, path, options)).status;
  const view = `${url.pathname}view`;

  for (const headers of [{}, { Host: `localhost:${url.port}` }, { Origin: url.origin }]) {
    assert.equal(await status(view, { headers }), 200);
  }
  for (const path of [
    "/",
    "/view",
    "//view",
    `${other.pathname}view`,
    `${view.slice(0, 20)}/view`,
  ]) {
    assert.equal(await status(path), 403, path);
  }
  const foreign = [
    { Host: `example.test:${url.port}` },
    { Host: `127.0.0.1.example.test:${url.port}` },
    { Host: other.host },
    { Origin: "http://example.test" },
    { Origin: other.origin },
    { Origin: "null" },
  ];
  for (const headers of foreign) {
    assert.equal(await status(view, { headers }), 403);
    assert.equal(await status(`${url.pathname}generate`, { headers, body: "" }), 403);
  }
  const answer = await ask(url, view);
  assert.equal(JSON.parse(answer.text).name, "dot.png");
  assert.match(answer.headers["content-security-policy"], /default-src 'none'/);
});

test("it serves no other file, even through the description", async (t) => {
  const files = folder(t, { "a.bx": "main = bytes\n", "other.txt": "private words", data: "x" });
  const url = await files.explore(["a.bx", "data"]);
  const call = (name, body) => ask(url, url.pathname + name, { body });
  for (const name of ["other.txt", "a.bx", "../other.txt", "%2e%2e/other.txt"]) {
    assert.equal((await call(name)).status, 404, name);
  }
  assert.equal((await call("draft?file=other.txt", "main = u8")).status, 422);
  assert.equal((await call("draft?file=a.bx", 'use "other.txt"\nmain = u8')).status, 200);
  assert.equal((await call("save?file=a.bx", "")).status, 422);
  const { text } = await call("view");
  assert.match(JSON.parse(text).mistake.message, /cannot read `other.txt`/);
  assert.doesNotMatch(text, /private/);
  assert.equal(String(files.read("a.bx")), "main = bytes\n");
});

test("it reads a pipe, and takes wrong requests calmly", async (t) => {
  const url = await folder(t, {}).explore(["json"], "[1]");
  const call = (name, body) => ask(url, url.pathname + name, { body });
  const { id, size } = JSON.parse((await call("view")).text);
  assert.equal(size, 3);
  assert.equal((await call(`bytes?view=${id}&start=9&end=2`)).text, "");
  assert.deepEqual(JSON.parse((await call(`fold?view=${id}&fold=99`)).text).rows, []);
  assert.equal((await call("bytes?view=99")).status, 410);
  assert.equal((await call("splice?start=2&end=9", "x")).status, 422);
  assert.equal((await call("set?path=.[0]", "{")).status, 422);
  assert.equal((await call("copy")).text, "[1]");
});
