// The structure, as a tree that opens and closes.

import { byId, clamp, counted, element, hexadecimal, onKeys, perFrame } from "./dom.js";
import { Scroller } from "./scroller.js";
/** @import { Explorer } from "./explorer.js" */
/** @import { Part } from "./model.js" */

/** The most parts that `*` opens. */
const MOST_OPENED = 2000;

export class Tree {
  /** The keys of the parts that are open. @type {Set<string>} */ open = new Set();
  /** @type {{part: Part, level: number}[]} */ #lines = [];
  #host = byId("tree");
  draw = perFrame(() => this.#draw());
  #scroller = new Scroller(this.#host, this.draw);

  /** @param {Explorer} explorer */
  constructor(explorer) {
    this.explorer = explorer;
    this.#host.addEventListener("mousedown", (event) => this.#click(event));
    const move = (/** @type {number} */ by) => this.#choose(this.#index + by);
    onKeys(this.#host, {
      ArrowUp: () => move(-1),
      ArrowDown: () => move(1),
      PageUp: () => move(-this.#scroller.page),
      PageDown: () => move(this.#scroller.page),
      Home: () => this.#choose(0),
      End: () => this.#end(),
      ArrowLeft: () => this.#leave(),
      ArrowRight: () =>
        this.#isClosed(this.#part) ? this.#toggle(this.#part) : this.#part.hasLines && move(1),
      " ": () => this.#toggle(this.#part),
      "*": () => this.openWithin(this.#part, Infinity, MOST_OPENED),
      Enter: () => explorer.details.edit(),
      Delete: () => explorer.details.remove(),
      p: () => explorer.followPointer(),
    });
  }

  /** The part whose line stands for the chosen one. */
  get #part() {
    return this.explorer.chosen.closest((it) => !it.isMinor) ?? this.explorer.chosen;
  }

  get #index() {
    const part = this.#part;
    return this.#lines.findIndex((line) => line.part === part);
  }

  /** @param {Part} part */
  #isClosed(part) {
    return part.hasLines && !this.open.has(part.key);
  }

  /** @param {number} index */
  #choose(index) {
    this.explorer.choose(this.#lines[clamp(index, 0, this.#lines.length - 1)].part);
  }

  async #end() {
    const { model } = this.explorer;
    for (let last; (last = this.#lines.at(-1)?.part) && model.folds.has(last);)
      await model.load(last);
    this.#choose(Infinity);
  }

  #leave() {
    const part = this.#part;
    if (part.hasLines && this.open.has(part.key)) this.#toggle(part);
    else if (part.parent) this.explorer.choose(part.parent);
  }

  /** @param {Part} part */
  #toggle(part) {
    if (!this.open.delete(part.key)) this.open.add(part.key);
    this.rebuild();
  }

  /** @param {MouseEvent} event */
  #click({ target, detail }) {
    const line = target instanceof HTMLElement ? target.closest("[data-index]") : null;
    if (!(line instanceof HTMLElement && target instanceof HTMLElement)) return;
    const { part } = this.#lines[Number(line.dataset.index)];
    this.explorer.choose(part);
    if (target.matches(".twisty") || (detail === 2 && part.hasLines)) this.#toggle(part);
    else if (detail === 2) setTimeout(() => this.explorer.details.edit());
  }

  /**
   * Opens parts level by level, until they have about `room` lines.
   * @param {Part} outer
   * @param {number} depth
   * @param {number} room
   */
  openWithin(outer, depth, room) {
    for (let level = [outer]; level.length > 0 && depth-- > 0 && room > 0;) {
      const closed = level.filter(
        (part) =>
          part.hasLines &&
          (part === outer ||
            part.kind === "step" ||
            part.kind === "target" ||
            part.kind === "frame"),
      );
      level = [];
      for (const part of closed) {
        if (room <= 0) break;
        const inner = part.children.filter((it) => !it.isMinor);
        this.open.add(part.key);
        // The first items of a long list say what the rest are like.
        level.push(...inner.slice(0, MOST_OPENED));
        room -= Math.min(inner.length, 12);
      }
    }
    this.rebuild();
  }

  /** Lists the lines anew. What is in sight stays where it is, if it can. */
  rebuild() {
    const { top, page } = this.#scroller;
    const inSight = this.#lines.slice(top, top + page);
    const anchor = inSight.findIndex(({ part }) => part.kind !== "items");
    this.#lines = [];
    const waiting = [{ part: this.explorer.model.root, level: 0 }];
    for (let line; (line = waiting.pop());) {
      this.#lines.push(line);
      const { part, level } = line;
      if (!this.open.has(part.key)) continue;
      for (const child of part.children.toReversed()) {
        if (!child.isMinor) waiting.push({ part: child, level: level + 1 });
      }
    }
    const index = this.#lines.findIndex(({ part }) => part.key === inSight[anchor]?.part.key);
    this.#scroller.top = index < 0 ? top : index - anchor;
    this.#scroller.resize(this.#lines.length);
  }

  /** Opens the parts around the chosen one, and scrolls to it. */
  reveal() {
    const closed = [...this.#part.lineage()].slice(1).filter((part) => !this.open.has(part.key));
    for (const part of closed) this.open.add(part.key);
    if (closed.length > 0) this.rebuild();
    this.#scroller.reveal(this.#index);
  }

  #draw() {
    const { top, page } = this.#scroller;
    const lines = this.#lines.slice(top, top + page + 1);
    this.#scroller.show(
      lines.map(({ part, level }, index) => this.#line(part, level, top + index)),
    );
    this.#host.setAttribute("aria-activedescendant", `line-${this.#index}`);
    const isWanted = (/** @type {Part} */ part) => part.kind === "items" || this.open.has(part.key);
    const fold = lines.find(({ part }) => part.fold !== undefined && isWanted(part));
    if (fold) this.explorer.model.load(fold.part);
  }

  /**
   * @param {Part} part
   * @param {number} level
   * @param {number} index
   */
  #line(part, level, index) {
    const { explorer } = this;
    const isOpen = this.open.has(part.key);
    // A field whose parts have no lines looks like the last value among them.
    const shown = (!part.hasLines && part.children.findLast((it) => it.kind === "field")) || part;
    const isChanged = [part, shown].some((it) => explorer.changes?.changed.has(it));
    const line = element(
      "div",
      `${part.failure ? "wrong" : shown.tint}${isChanged ? " changed" : ""}`,
      element("span", "twisty", part.hasLines && (isOpen ? "▾" : "▸")),
      element("span", "swatch"),
      element(
        "span",
        part.step === undefined ? "name unnamed" : "name",
        part.parent ? part.name : explorer.view.format,
      ),
      element("span", "value", part.failure || summary(part, isOpen)),
      element("span", "note", hasFailed(part) && !explorer.view.partial ? "failed" : remark(part)),
    );
    line.style.paddingLeft = `${4 + Math.min(level, 16) * 12}px`;
    Object.assign(line, { id: `line-${index}`, role: "treeitem", ariaLevel: String(level + 1) });
    line.ariaSelected = String(part === this.#part);
    line.ariaExpanded = part.hasLines ? String(isOpen) : null;
    line.dataset.index = String(index);
    return line;
  }
}

/** @type {(part: Part, isOpen: boolean) => string} */
function summary(part, isOpen) {
  if (part.hasLines && part.count !== undefined && (isOpen || part.kind !== "field"))
    return counted(part.count, "item");
  if (part.hasLines && isOpen && /^[[{(]/.test(part.value ?? "")) return "";
  return part.value ?? (part.start < part.end ? counted(part.end - part.start, "byte") : "");
}

/** @type {(part: Part) => string} */
function remark(part) {
  if (part.row.expected !== undefined) return `should be ${part.row.expected}`;
  if (part.row.cut) return "cut short";

  if (part.targets.length > 0) return `→ ${hexadecimal(part.targets[0].start, 4)}`;
  if (part.isTarget) return `at ${hexadecimal(part.start, 4)}`;
  if (part.content) return "decoded";
  const isPlain = part.step === undefined || ["step", "field", "frame"].includes(part.kind);
  return isPlain ? "" : part.kind;
}

/** @type {(part: Part) => boolean} */
const hasFailed = (part) =>
  part.kind === "step" && part.value === undefined && part.children.length === 0;
