// The bytes, as hexadecimal and as text, in the colours of their parts.

import { byId, clamp, element, hexadecimal, notify, onKeys, perFrame, tab } from "./dom.js";
import { Scroller } from "./scroller.js";
/** @import { Explorer } from "./explorer.js" */
/** @import { Part, Space } from "./model.js" */

/** The pixels that a byte takes in both columns, a digit of an offset, and the margins. */
const BYTE_WIDTH = 31.5;
const DIGIT_WIDTH = 7.3;
const MARGINS = 34;
const MOST_COPIED = 1 << 20;

export class Hex {
  /** The byte at the cursor, and where a selection that ends there began. */
  cursor = 0;
  anchor = 0;
  #columns = 16;
  /** The first digit of a byte that is being typed. */
  #typed = "";
  #host = byId("hex");
  draw = perFrame(() => this.#draw());
  #scroller = new Scroller(this.#host, this.draw);
  #drawn = 0;
  /** The space that the tabs were made for. @type {Space | null} */
  #tabsOf = null;

  /** @param {Explorer} explorer */
  constructor(explorer) {
    this.explorer = explorer;
    this.space = explorer.model.file;
    const host = this.#host;
    host.addEventListener("mousedown", (event) => this.#point(event, event.shiftKey));
    host.addEventListener("mousemove", (event) => event.buttons === 1 && this.#point(event, true));
    host.addEventListener("keydown", (event) => this.#type(event));
    new ResizeObserver(() => this.#fit()).observe(host);
    /** @type {(to: () => number) => (event: KeyboardEvent) => void} */
    const move = (to) => (event) => this.moveTo(to(), event.shiftKey);
    const by = (/** @type {() => number} */ rows) =>
      move(() => this.cursor + rows() * this.#columns);
    onKeys(host, {
      ArrowLeft: move(() => this.cursor - 1),
      ArrowRight: move(() => this.cursor + 1),
      ArrowUp: by(() => -1),
      ArrowDown: by(() => 1),
      PageUp: by(() => -this.#scroller.page),
      PageDown: by(() => this.#scroller.page),
      Home: move(() => this.cursor - (this.cursor % this.#columns)),
      End: move(() => this.cursor - (this.cursor % this.#columns) + this.#columns - 1),
      "Ctrl+Home": move(() => 0),
      "Ctrl+End": move(() => Infinity),
      "Ctrl+c": () => this.#copy(),
      Enter: () => this.#enter(),
      Backspace: () => this.space.frame && explorer.choose(this.space.frame),
      Insert: () => this.#splice(this.cursor, this.cursor, [0]),
      Delete: () => this.#splice(this.range.start, this.range.end, []),
      p: () => explorer.followPointer(),
    });
  }

  /** The bytes that are selected, or else the one at the cursor. */
  get range() {
    return {
      start: Math.min(this.anchor, this.cursor),
      end: Math.max(this.anchor, this.cursor) + 1,
    };
  }

  get inSight() {
    const start = this.#scroller.top * this.#columns;
    return {
      start,
      end: Math.min(this.space.size, start + (this.#scroller.page + 1) * this.#columns),
    };
  }

  get #digits() {
    return Math.max(4, hexadecimal(this.space.size).length);
  }

  /** Takes as many bytes to a row as there is room for. */
  #fit() {
    const room = (this.#host.clientWidth - MARGINS - this.#digits * DIGIT_WIDTH) / BYTE_WIDTH;
    const { start } = this.inSight;
    this.#columns = [32, 16, 8].find((columns) => columns <= room) ?? 4;
    this.#scroller.top = Math.floor(start / this.#columns);
    // The end has a place too, since a fault may lie there.
    this.#scroller.resize(Math.floor(this.space.size / this.#columns) + 1);
    const numbers = Array.from({ length: this.#columns }, (_, at) =>
      element("span", "", hexadecimal(at, 1)),
    );
    const blank = element("span", "offset", " ".repeat(this.#digits));
    byId("ruler").replaceChildren(blank, element("span", "octets", ...numbers));
  }

  /**
   * Shows the bytes of `space`, with the cursor at `offset`.
   * @param {Space} space
   * @param {number} offset
   * @param {boolean} [isQuiet] It neither scrolls nor ends the typing of a byte.
   */
  show(space, offset, isQuiet = false) {
    if (space !== this.space) {
      this.space = space;
      this.#fit();
    }
    this.cursor = this.anchor = clamp(offset, 0, Math.max(0, space.size - 1));
    if (isQuiet) return;
    this.#typed = "";
    this.#scroller.reveal(Math.floor(this.cursor / this.#columns));
  }

  /**
   * Moves the cursor, and chooses the part there unless a selection grows.
   * @param {number} offset
   * @param {boolean} isSelecting
   */
  async moveTo(offset, isSelecting) {
    const { explorer, space, anchor } = this;
    this.show(space, offset);
    if (isSelecting) this.anchor = anchor;
    explorer.details.showNumbers();
    const { cursor } = this;
    const part = isSelecting ? undefined : await explorer.model.partAt(space, cursor);
    if (part && cursor === this.cursor && space === this.space) explorer.choose(part, "bytes");
  }

  /**
   * @param {MouseEvent} event
   * @param {boolean} isSelecting
   */
  #point({ target, detail, type }, isSelecting) {
    const at = target instanceof HTMLElement ? target.dataset.at : undefined;
    if (type === "mousedown" && detail === 2) this.#enter();
    else if (at !== undefined) this.moveTo(Number(at), isSelecting);
  }

  #enter() {
    const { chosen, details } = this.explorer;
    if (chosen.content) this.explorer.enter(chosen.content);
    else details.edit();
  }

  async #copy() {
    const { start, end } = this.anchor === this.cursor ? this.explorer.chosen : this.range;
    const bytes = await this.explorer.model.bytes(
      this.space,
      start,
      Math.min(end, start + MOST_COPIED),
    );
    await navigator.clipboard.writeText([...bytes].map((byte) => hexadecimal(byte)).join(" "));
    notify(`Copied ${bytes.length} bytes as hexadecimal.`);
  }

  /** @param {KeyboardEvent} event */
  #type({ key, ctrlKey, metaKey, altKey }) {
    if (!/^[0-9a-f]$/i.test(key) || ctrlKey || metaKey || altKey || !this.explorer.server) return;
    this.#typed += key;
    this.draw();
    if (this.#typed.length < 2) return;
    const [at, byte] = [this.cursor, parseInt(this.#typed, 16)];
    this.show(this.space, at + 1);
    this.#splice(at, at + 1, [byte]);
  }

  /**
   * @param {number} start
   * @param {number} end
   * @param {number[]} bytes
   */
  async #splice(start, end, bytes) {
    if (this.space.frame) return notify("Decoded bytes are changed through their values.");
    if (bytes.length === 0) this.show(this.space, start);
    await this.explorer.change(
      "splice",
      { start, end: Math.min(end, this.space.size) },
      new Uint8Array(bytes),
    );
    const part = await this.explorer.model.partAt(this.space, start);
    if (part) this.explorer.choose(part, "bytes");
  }

  #drawTabs() {
    /** @type {Space[]} */
    const spaces = [];
    for (
      let space = /** @type {Space | undefined} */ (this.space);
      space;
      space = space.frame?.space
    )
      spaces.unshift(space);
    const { content } = this.explorer.chosen;
    if (content && !spaces.includes(content)) spaces.push(content);
    const tabs = spaces.map((space, index) => {
      const label = space.frame ? `${space.frame.path || "."} decoded` : "file";
      const outer = spaces[index + 1]?.frame;
      const isAround = outer && index < spaces.indexOf(this.space);
      return tab(label, space === this.space, () =>
        isAround ? this.explorer.choose(outer) : this.explorer.enter(space),
      );
    });
    const host = byId("spaces");
    const state = (/** @type {Element[]} */ all) =>
      all.map((it) => `${it.textContent}${it.ariaPressed}`).join();
    if (state(tabs) !== state([...host.children]) || this.#tabsOf !== this.space)
      host.replaceChildren(...tabs);
    this.#tabsOf = this.space;
  }

  async #draw() {
    const { explorer, space } = this;
    const { start, end } = this.inSight;
    const turn = ++this.#drawn;
    const bytes = await explorer.model.bytes(space, start, end);
    if (turn !== this.#drawn) return;
    const { owners, folds } = explorer.model.owners(space, start, end);
    if (folds.length > 0) explorer.model.load(folds[0]);
    const rows = [];
    for (
      let first = start;
      first < end || (first === space.size && first === end);
      first += this.#columns
    ) {
      rows.push(this.#row(first, bytes.subarray(first - start), owners.slice(first - start)));
    }
    this.#scroller.show(rows);
    this.#drawTabs();
    explorer.map.showInSight();
  }

  /**
   * @param {number} first
   * @param {Uint8Array} bytes
   * @param {(Part | undefined)[]} owners
   */
  #row(first, bytes, owners) {
    const [octets, letters] = [element("span", "octets"), element("span", "letters")];
    for (let index = 0; index < this.#columns; index++) {
      const [at, byte] = [first + index, bytes.at(index)];
      const classes = this.#classes(at, owners[index]);
      const isLetter = byte !== undefined && byte >= 0x20 && byte < 0x7f;
      const digits =
        at === this.cursor && this.#typed
          ? `${this.#typed}_`
          : byte === undefined
            ? ""
            : hexadecimal(byte);
      const octet = element("span", byte === 0 ? `${classes} faint` : classes, digits);
      const letter = element(
        "span",
        isLetter ? classes : `${classes} faint`,
        isLetter ? String.fromCharCode(byte) : digits && "·",
      );
      if (at <= this.space.size) octet.dataset.at = letter.dataset.at = String(at);
      octets.append(octet);
      letters.append(letter);
    }
    const isHere = first <= this.cursor && this.cursor < first + this.#columns;
    return element(
      "div",
      "",
      element("span", isHere ? "offset here" : "offset", hexadecimal(first, this.#digits)),
      octets,
      letters,
    );
  }

  /**
   * @param {number} at
   * @param {Part | undefined} owner
   */
  #classes(at, owner) {
    const { chosen, changes, model, source } = this.explorer;
    const { start, end } = this.range;
    const isInChosen = chosen.space === this.space && chosen.start <= at && at < chosen.end;
    const classes = {
      first: owner?.start === at,
      last: owner?.end === at + 1,
      chosen:
        chosen.parent &&
        (isInChosen || (owner?.space === chosen.space && owner?.closest((it) => it === chosen))),
      echo: owner && source.isEchoed(owner),
      changed: owner && changes?.changed.has(owner),
      ranged: end - start > 1 && start <= at && at < end,
      fault: model.fault?.space === this.space && model.fault.start === at,
      cursor: at === this.cursor,
    };
    return [
      owner?.tint ?? "",
      ...Object.entries(classes).flatMap(([name, holds]) => (holds ? [name] : [])),
    ].join(" ");
  }
}
