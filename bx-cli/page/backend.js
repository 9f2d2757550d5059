// Where rows and bytes come from: the server of `bx explore`, or data in the page itself.

/**
 * A row of an outline, as `src/explorer/view.rs` writes it.
 * @typedef {object} Row
 * @property {string} kind
 * @property {number} [parent] An index among the same rows, as `pointer` is.
 * @property {number} [pointer]
 * @property {number} [section] The decoded bytes that `start` and `end` count in, if not the file's.
 * @property {number} start
 * @property {number} end
 * @property {string} [step] What it adds to the path.
 * @property {string} [value] The start of its value.
 * @property {string} [expected]
 * @property {string} [bits]
 * @property {number} [count]
 * @property {number} [hash]
 * @property {boolean} [cut]
 * @property {{id: number, size: number}} [content] The section that a frame was decoded to.
 * @property {number} [fold]
 * @property {[number, number]} [items]
 * @property {number} [file] An index among the chunk's files.
 * @property {number} [line]
 */

/**
 * @typedef {object} Problem
 * @property {string} message
 * @property {string} path
 * @property {number | null} offset
 * @property {string | null} file
 * @property {number | null} line
 */

/**
 * The first rows of a file, or those of a fold.
 * @typedef {object} Chunk
 * @property {Row[]} rows
 * @property {string[]} files
 * @property {Problem | null} error
 * @property {{section: number | null, start: number} | null} fault
 * @property {Problem[]} warnings
 * @property {number} moreWarnings
 */

/** @typedef {{name: string, text: string, draft: boolean, onDisk: boolean}} SourceFile */
/** @typedef {{message: string, help: string | null, file: string, line: number, column: number}} Mistake */

/**
 * @typedef {object} View
 * @property {number} id
 * @property {number} version
 * @property {string} format
 * @property {string} name
 * @property {number} size
 * @property {boolean} isText
 * @property {SourceFile[]} files
 * @property {Mistake | null} mistake What is wrong with the description.
 * @property {number} undo
 * @property {number} redo
 * @property {{start: number, end: number, oldEnd: number} | null} change The bytes of the last edit.
 * @property {boolean} partial The file was read only as far as time allowed.
 * @property {string | null} [path] What is chosen at first.
 * @property {number | null} [depth]
 * @property {Chunk} chunk
 */

/** @typedef {{id: number | null, size: number}} Section */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Fields */

export const SAMPLES = 256;

/** A refusal of the server's. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    /** The view that was asked about has been replaced. */
    this.isStale = status === 410;
  }
}

/**
 * @param {string} name
 * @param {Fields} fields
 * @param {RequestInit} [options]
 */
async function request(name, fields, options) {
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined);
  const query = new URLSearchParams(given.map(([field, value]) => [field, String(value)]));
  const response = await fetch(`${name}?${query}`, options);
  if (!response.ok) throw new Refusal(await response.text(), response.status);
  return response;
}

export class Server {
  /** @type {(whole: boolean) => Promise<View>} */
  view = async (whole) => (await request("view", { whole })).json();

  /** @type {(view: number, fold: number) => Promise<Chunk | undefined>} */
  fold = async (view, fold) => (await request("fold", { view, fold })).json();

  /** @type {(view: number, section: Section, start: number, end: number) => Promise<Uint8Array>} */
  bytes = async (view, { id, size }, start, end) =>
    new Uint8Array(
      await (await request("bytes", { view, section: id, size, start, end })).arrayBuffer(),
    );

  /** Runs of up to `SAMPLES` bytes, as many, at even distances. @type {Server["bytes"]} */
  samples = async (view, { id, size }, start, end) =>
    new Uint8Array(
      await (await request("samples", { view, section: id, size, start, end })).arrayBuffer(),
    );

  /** @type {(view: number, section: Section, needle: Uint8Array) => Promise<number[]>} */
  find = async (view, { id, size }, needle) =>
    (await request("find", { view, section: id, size, end: size, bytes: needle.join() })).json();

  /** @type {(view: number, text: string) => Promise<string[]>} */
  query = async (view, text) => (await request("query", { view, text })).json();

  /** @type {(view: number, fold: number | null, row: number) => Promise<string | null>} */
  value = async (view, fold, row) => (await request("value", { view, fold, row })).json();

  /** @type {(name: string, fields?: Fields, body?: BodyInit) => Promise<{version: number, warning: string | null}>} */
  change = async (name, fields = {}, body = "") =>
    (await request(name, fields, { method: "POST", body })).json();
}

/** The answers that `bx show --html` has put into the page. */
export class Embedded {
  /** @type {Map<number | null, Uint8Array>} */
  #decoded = new Map();

  /** @param {{state: View, chunks: Record<string, Chunk>, contents: Record<string, string>}} data */
  constructor(data) {
    this.data = data;
  }

  /** @param {Section} section */
  #content({ id }) {
    let bytes = this.#decoded.get(id);
    if (!bytes) {
      const binary = atob(this.data.contents[id ?? "file"] ?? "");
      bytes = new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
      this.#decoded.set(id, bytes);
    }
    return bytes;
  }

  /** @type {Server["view"]} */
  view = async () => ({ ...this.data.state, chunk: this.data.chunks.first });

  /** @type {Server["fold"]} */
  fold = async (_, fold) => this.data.chunks[fold];

  /** @type {Server["bytes"]} */
  bytes = async (_, section, start, end) => this.#content(section).subarray(start, end);

  /** @type {Server["samples"]} */
  samples = async (_, section, start, end) => {
    const bytes = this.#content(section).subarray(start, end);
    const width = Math.min(bytes.length, SAMPLES);
    const first = (/** @type {number} */ run) =>
      Math.floor(((bytes.length - width) * run) / (SAMPLES - 1));
    return new Uint8Array(width * SAMPLES).map(
      (_, at) => bytes[first(Math.floor(at / width)) + (at % width)],
    );
  };

  /** @type {Server["find"]} */
  find = async (_, section, needle) => {
    const bytes = this.#content(section);
    const found = [];
    for (let at = 0; found.length < 1000 && (at = bytes.indexOf(needle[0], at)) >= 0; at++) {
      if (needle.every((byte, index) => bytes[at + index] === byte)) found.push(at);
    }
    return found;
  };

  /** @type {Server["query"]} */
  query = async (_, text) => [text];
}
