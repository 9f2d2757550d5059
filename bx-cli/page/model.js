// The tree that the panes show, made of an outline's rows.
//
// An outline has a row for a field and another for its bytes; here those are one part. A fold stays
// a part of its own until something needs its items, which then take its place.

/** @import { Chunk, Embedded, Row, Section, Server, View } from "./backend.js" */

/** The file's bytes or a decoded section's, with the parts that take them, outer ones first.
 * @typedef {Section & {frame: Part | null, parts: Part[], pages: Map<number, Promise<Uint8Array>>}} Space */
/** @typedef {{space: Space, start: number, end: number}} Extent */

const PAGE_BYTES = 1 << 15;
/** Parts that only hold others, or have no bytes. */
const HOLLOW = new Set(["step", "target", "view", "computed"]);
/** Parts that a view's may be drawn over. */
const BLANK = new Set(["gap", "unread", "layout"]);
/** How many folds are opened in search of a key. */
const MOST_SEARCHED = 40;

export class Part {
  /** @type {Part | null} */ parent = null;
  /** @type {Part[]} */ children = [];
  /** Of a target, the part that holds its offset. @type {Part | null} */ pointer = null;
  /** The targets whose offset it holds. @type {Part[]} */ targets = [];
  /** Of a fold, the bytes that its items' targets take. @type {Extent[]} */ claims = [];
  /** Of a frame, its decoded bytes. @type {Space | null} */ content = null;
  /** The fold and row that hold its whole value. @type {[number | null, number] | null} */ source =
    null;
  /** @type {Promise<void> | null} */ loading = null;
  /** The part that has taken this one in. @type {Part | null} */ mergedInto = null;
  /** Why a fold gave nothing. */ failure = "";
  /** Its path and kind, which no other part has. */ key = "";
  /** The class that colours it. */ tint = "";
  path = "";
  /** It has no line in the tree, as a comma in text has none. */ isMinor = false;
  isInView = false;
  isGone = false;

  /**
   * @param {Row} row
   * @param {Space} space
   * @param {string[]} files
   */
  constructor(row, space, files) {
    this.kind = row.kind;
    this.step = row.step;
    this.space = space;
    this.start = row.start;
    this.end = row.end;
    this.value = row.value;
    this.count = row.count;
    this.fold = row.fold;
    this.file = files[row.file ?? -1];
    this.line = row.line;
    this.isTarget = row.kind === "target";
    /** What else is known of its bytes. */
    this.row = row;
  }

  /** What the tree calls it. */
  get name() {
    const [first, end] = this.row.items ?? [];
    if (first !== undefined && end !== undefined)
      return first < end ? `[${first} … ${end - 1}]` : "…";
    if (this.step) return this.step.replace(/^\./, "");
    return { field: "value", unread: "not read", frame: "encoded" }[this.kind] ?? this.kind;
  }

  get isWrong() {
    return this.row.expected !== undefined || this.row.cut === true || this.failure !== "";
  }

  get hasLines() {
    return (
      (this.kind === "view" && this.fold !== undefined) || this.children.some((it) => !it.isMinor)
    );
  }

  /** It and the parts around it, from the inside out. */
  *lineage() {
    for (let part = /** @type {Part | null} */ (this); part; part = part.parent) yield part;
  }

  /** @param {(part: Part) => unknown} test */
  closest(test) {
    return [...this.lineage()].find(test);
  }

  /** Takes the place of its only child, under its own name. @param {Part} child */
  absorb(child) {
    const { kind, space, start, end, row, children, content, fold } = child;
    Object.assign(this, { kind, space, start, end, row, children, content, fold });
    this.value =
      child.kind === "target" || child.kind === "frame" ? this.value : (child.value ?? this.value);
    this.isTarget ||= child.isTarget;
    this.pointer ??= child.pointer;
    this.count ??= child.count;
    if (!this.step?.startsWith(".") && child.line)
      Object.assign(this, { file: child.file, line: child.line });
    if (content) content.frame = this;
    for (const inner of children) inner.parent = this;
    child.mergedInto = this;
  }
}

/** @type {(part: Part) => Part} */
const survivor = (part) => (part.mergedInto ? survivor(part.mergedInto) : part);

/** @type {(extent: Extent, space: Space, start: number, end: number) => boolean} */
export const overlaps = (extent, space, start, end) =>
  extent.space === space && extent.start < end && start < extent.end;

export class Model {
  /** @type {Map<number | null, Space>} */ spaces = new Map();
  /** Every part so far, by its key. @type {Map<string, Part>} */ parts = new Map();
  /** @type {Map<string, number>} */ #repeats = new Map();
  /** @type {Part[]} */ targets = [];
  /** The folds of items that are not open yet. @type {Set<Part>} */ folds = new Set();
  /** Is told of parts that a fold has given. @type {(parts: Part[]) => void} */ onLoad = () => {};

  /**
   * @param {Server | Embedded} backend
   * @param {View} view
   */
  constructor(backend, view) {
    this.backend = backend;
    this.view = view;
    this.file = this.#addSpace({ id: null, size: view.size }, null);
    this.root = this.#build(view.chunk, null)[0];
    this.#enter([this.root]);
    const { fault } = view.chunk;
    const space =
      fault && !view.partial && !view.mistake ? this.spaces.get(fault.section) : undefined;
    /** @type {Extent | null} */
    this.fault = fault && space ? { space, start: fault.start, end: fault.start + 1 } : null;
  }

  /**
   * @param {Section} section
   * @param {Part | null} frame
   * @returns {Space}
   */
  #addSpace(section, frame) {
    const space = { ...section, frame, parts: [], pages: new Map() };
    this.spaces.set(section.id, space);
    return space;
  }

  /**
   * The outermost parts of a chunk.
   * @param {Chunk} chunk
   * @param {Part | null} outer Its fold.
   */
  #build({ rows, files }, outer) {
    const fold = outer?.fold ?? null;
    /** @type {Part[]} */ const all = [];
    /** @type {Part[]} */ const outermost = [];
    for (const [index, row] of rows.entries()) {
      // A view may read bytes that no frame has given.
      if (row.content && row.kind === "target" && !this.spaces.has(row.content.id))
        this.#addSpace(row.content, outer);
      const part = new Part(row, this.spaces.get(row.section ?? null) ?? this.file, files);
      all.push(part);
      part.parent = all[row.parent ?? -1] ?? null;
      part.pointer = all[row.pointer ?? -1] ?? null;
      if (row.content && row.kind === "frame") part.content = this.#addSpace(row.content, part);
      if (row.kind === "step" && row.value !== undefined) part.source = [fold, index];
      const isPunctuation = this.view.isText && (row.kind === "literal" || row.kind === "layout");
      part.isMinor = isPunctuation || row.kind === "key" || row.kind === "bits";
      if (row.kind === "claim") part.parent?.claims.push(part);
      else (part.parent?.children ?? outermost).push(part);
    }
    for (const part of all.reverse()) {
      numberRepeats(part);
      if (part.step !== "" && (part.kind === "step" || part.kind === "target")) simplify(part);
    }
    return outermost;
  }

  /** Gives new parts their paths, keys and colours, and lists them. @param {Part[]} outermost */
  #enter(outermost) {
    const entered = [];
    const waiting = outermost.map((part, index) => ({ part, index })).reverse();
    for (let next; (next = waiting.pop());) {
      const { part, index } = next;
      const outer = part.parent?.path ?? "";
      part.path =
        outer + (outer === "" && part.step?.startsWith("[") ? "." : "") + (part.step ?? "");
      part.isInView ||= part.parent?.isInView === true || part.kind === "view";
      const name = part.step === undefined ? `${part.path} ${part.name}` : part.path;
      const repeats = this.#repeats.get(name) ?? 0;
      this.#repeats.set(name, repeats + 1);
      part.key = repeats ? `${name} ${repeats}` : name;
      part.tint = part.isWrong ? "wrong" : part.kind === "field" ? `field${index % 4}` : part.kind;
      this.#list(part);
      entered.push(part);
      // A value that has no name has the colour of the field that it is.
      let turn = part.children.length;
      for (const child of part.children.toReversed()) {
        turn--;
        waiting.push({ part: child, index: child.step === undefined ? index : turn });
      }
    }
    return entered;
  }

  /** @param {Part} part */
  #list(part) {
    this.parts.set(part.key, part);
    if (!HOLLOW.has(part.kind) && part.start < part.end) part.space.parts.push(part);
    if (part.kind === "items") this.folds.add(part);
    if (!part.isTarget) return;
    this.targets.push(part);
    part.pointer &&= survivor(part.pointer);
    part.pointer?.targets.push(part);
  }

  /** Opens a fold or a view, once. @param {Part} part */
  load(part) {
    return (part.loading ??= this.#load(part));
  }

  /** @param {Part} part */
  async #load(part) {
    const { fold, parent } = part;
    if (fold === undefined || !parent) return;
    const chunk = await this.backend.fold(this.view.id, fold);
    const parts = chunk ? this.#build(chunk, part) : [];
    this.folds.delete(part);
    part.fold = undefined;
    part.failure = chunk ? (chunk.error?.message ?? "") : "left out of this page";
    const isReplaced = part.kind === "items" && parts.length > 0;
    for (const inner of parts) inner.parent = isReplaced ? parent : part;
    if (isReplaced) {
      const at = parent.children.indexOf(part);
      parent.children = parent.children.slice(0, at).concat(parts, parent.children.slice(at + 1));
      part.isGone = true;
    } else if (parts[0]?.kind === "target" && parts[0].space.frame !== part) {
      const [{ space, start, end, children }] = parts;
      Object.assign(part, { space, start, end, children, isTarget: true });
      for (const inner of children) inner.parent = part;
      this.targets.push(part);
    } else {
      part.children = parts;
    }
    this.onLoad(this.#enter(isReplaced ? parts : part.children));
  }

  /**
   * The innermost part of each byte in a range, and the folds that have some of those bytes.
   * @param {Space} space
   * @param {number} start
   * @param {number} end
   */
  owners(space, start, end) {
    /** @type {(Part | undefined)[]} */
    const owners = new Array(Math.max(0, end - start)).fill(undefined);
    for (const part of space.parts) {
      if (part.start >= end || part.end <= start || part.isGone) continue;
      for (let at = Math.max(part.start, start); at < Math.min(part.end, end); at++) {
        const old = owners[at - start];
        // Of the fields that share a byte, the first has it.
        const yields = part.isInView
          ? !BLANK.has(old?.kind ?? "gap") && !old?.isInView
          : old?.row.bits && part.row.bits;
        if (!yields) owners[at - start] = part;
      }
    }
    const isThere = (/** @type {Extent} */ extent) => overlaps(extent, space, start, end);
    return {
      owners,
      folds: [...this.folds].filter((fold) => isThere(fold) || fold.claims.some(isThere)),
    };
  }

  /**
   * @param {Space} space
   * @param {number} offset
   */
  async partAt(space, offset) {
    for (;;) {
      const { owners, folds } = this.owners(space, offset, offset + 1);
      if (folds.length === 0) return owners[0];
      await this.load(folds[0]);
    }
  }

  /** The part at a plain path, or the last on the way there. @param {string} path */
  async partOf(path) {
    const leadsThere = (/** @type {Part} */ part) =>
      path.startsWith(part.path) && /^$|^[.[]/.test(path.slice(part.path.length));
    let part = this.root;
    for (let searched = 0; part.path !== path;) {
      const inner = named(part);
      const next = inner.find((it) => it.step !== undefined && leadsThere(it));
      const index = Number(/^\.?\[(\d+)\]/.exec(path.slice(part.path.length))?.[1]);
      const folds = [part, ...inner].filter(
        (it) => it.fold !== undefined && (it === part || it.kind === "items"),
      );
      const fold = folds.find(
        ({ row }) => row.items && row.items[0] <= index && index < row.items[1],
      );
      if (next) part = next;
      else if (folds.length > 0 && searched++ < MOST_SEARCHED) await this.load(fold ?? folds[0]);
      else break;
    }
    return part;
  }

  /** @type {(space: Space, start: number, end: number) => Promise<Uint8Array>} */
  bytes = async (space, start, end) => {
    end = Math.min(end, space.size);
    const bytes = new Uint8Array(Math.max(0, end - start));
    for (let at = start - (start % PAGE_BYTES); at < end; at += PAGE_BYTES) {
      const page =
        space.pages.get(at) ??
        this.backend.bytes(this.view.id, space, at, Math.min(at + PAGE_BYTES, space.size));
      space.pages.set(at, page);
      const from = Math.max(start, at);
      const got = (await page).subarray(from - at, end - at);
      bytes.set(got, from - start);
      // A page with no server may lack the end of a large file.
      if (from + got.length < Math.min(end, at + PAGE_BYTES))
        return bytes.subarray(0, from - start + got.length);
    }
    return bytes;
  };
}

/** The fields, items and folds in a part, through its frames and targets. @type {(part: Part) => Part[]} */
const named = (part) =>
  part.children.flatMap((it) => (it.step !== undefined || it.kind === "items" ? [it] : named(it)));

/** Makes one line of a field and its only part. @param {Part} part */
function simplify(part) {
  const isPlain = (/** @type {Part} */ it) => it.step === undefined && it.kind !== "items";
  const major = part.children.filter((it) => !it.isMinor);
  const [only] = major.length === 0 ? part.children : major;
  if (!only || !isPlain(only) || major.length > 1) return;
  if (part.children.length === 1) part.absorb(only);
  else if (only.children.length === 0 && !only.isTarget && !only.isWrong) only.isMinor = true;
}

/** A key that a dict repeats is told apart by an index, as in a path. @param {Part} part */
function numberRepeats({ children }) {
  // The entries in a fold cannot be counted.
  if (children.length < 2 || children.some((it) => it.kind === "items")) return;
  const entries = Map.groupBy(
    children.filter((it) => it.source),
    (it) => it.step,
  );
  for (const same of entries.values()) {
    if (same.length > 1) same.forEach((it, index) => (it.step += `[${index}]`));
  }
}
