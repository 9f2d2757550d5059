// What ties the panes together: the present view of the file, and the part that is chosen.

import { Server } from "./backend.js";
import { Changes } from "./changes.js";
import { Details } from "./details.js";
import { byId, counted, lookUp, notify } from "./dom.js";
import { Hex } from "./hex.js";
import { FileMap } from "./map.js";
import { Model } from "./model.js";
import { showProblems } from "./problems.js";
import { Source } from "./source.js";
import { Tree } from "./tree.js";
/** @import { Embedded, Fields, View } from "./backend.js" */
/** @import { Part, Space } from "./model.js" */

/** About how many lines of the tree are open at first, and how many views are read unasked. */
const FIRST_LINES = 30;
const FIRST_VIEWS = 40;
/** The bytes that a first glance at a file is sure to read. */
const NEAR = 4096;

export class Explorer {
  /** @type {Changes | null} */ changes = null;
  /** It settles once the view is of the whole file. */
  whole = Promise.resolve();
  /** Changes and new views are taken one at a time. @type {Promise<unknown>} */
  #queue = Promise.resolve();

  /**
   * @param {Server | Embedded} backend
   * @param {View} view
   */
  constructor(backend, view) {
    this.backend = backend;
    this.server = backend instanceof Server ? backend : null;
    this.model = new Model(backend, view);
    /** The last model of a whole file, with which an edit's is compared. */
    this.settled = this.model;
    this.chosen = this.model.root;
    this.tree = new Tree(this);
    this.hex = new Hex(this);
    this.map = new FileMap(this);
    this.source = new Source(this);
    this.details = new Details(this);
  }

  get view() {
    return this.model.view;
  }

  /** Shows the first view. */
  async start() {
    this.#adopt(this.model);
    await this.#begin();
    this.whole = this.#readOn();
  }

  /** Opens the tree of a file that is new. */
  async #begin() {
    const { model, view } = this;
    const first = view.path ? await model.partOf(view.path) : model.root;
    this.tree.open.clear();
    this.tree.openWithin(
      first,
      view.depth ?? Infinity,
      typeof view.depth === "number" ? Infinity : FIRST_LINES,
    );
    this.choose(first);
    if (model.fault && !view.path) await this.goToFault();
  }

  /** @param {Model} model */
  #adopt(model) {
    this.model = model;
    model.onLoad = (parts) => {
      if (model !== this.model) return;
      this.changes?.compare(parts);
      this.tree.rebuild();
      if (this.chosen.isGone) this.choose(parts[0]);
      if (this.changes) showProblems(this);
      this.hex.draw();
      this.map.draw();
    };
    const { name, format, size, undo, redo } = model.view;
    document.title = `${name} · bx`;
    byId("name").textContent = name;
    byId("facts").textContent =
      `${format} · ${counted(size, "byte")}${undo > 0 ? " · edited" : ""}`;
    lookUp("#undo", HTMLButtonElement).disabled = undo === 0;
    lookUp("#redo", HTMLButtonElement).disabled = redo === 0;
    this.source.update();
    showProblems(this);
    // Where there are gaps, views may be all that reads them.
    const parts = [...model.parts.values()];
    if (parts.some((part) => part.kind === "gap")) {
      for (const part of parts.filter((it) => it.kind === "view").slice(0, FIRST_VIEWS))
        model.load(part);
    }
  }

  /**
   * Marks a part in every pane. If it was chosen by its bytes, the cursor stays.
   * @param {Part} part
   * @param {"bytes"} [by]
   */
  choose(part, by) {
    this.chosen = part;
    if (by !== "bytes") this.hex.show(part.space, part.start);
    this.tree.reveal();
    this.source.reveal(part);
    this.details.show();
    this.hex.draw();
    this.map.draw();
  }

  /**
   * @param {Space} space
   * @param {number} offset
   * @param {number} [length]
   */
  async goTo(space, offset, length = 1) {
    this.hex.show(space, offset);
    this.map.draw();
    await this.hex.moveTo(offset, false);
    if (length > 1) await this.hex.moveTo(offset + length - 1, true);
  }

  /** Shows decoded bytes. @param {Space} space */
  enter(space) {
    byId("hex").focus();
    return this.goTo(space, 0);
  }

  async goToFault() {
    const { fault } = this.model;
    const { error } = this.view.chunk;
    await this.goTo(fault?.space ?? this.model.file, fault?.start ?? error?.offset ?? 0);
    if (error) this.source.reveal(error);
  }

  /** Goes from an offset to its target, or from within a target to its offset. */
  followPointer() {
    const other = this.chosen.targets.at(0) ?? this.chosen.closest((it) => it.pointer)?.pointer;
    if (other) this.choose(other);
  }

  /**
   * @template T
   * @param {() => Promise<T>} work
   */
  #inTurn(work) {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  /**
   * Asks the server for a change, and shows the result.
   * @param {string} name
   * @param {Fields} [fields]
   * @param {BodyInit} [body]
   */
  change(name, fields, body) {
    return this.#inTurn(async () => {
      if (!this.server) return;
      const timer = setTimeout(() => name !== "poll" && document.body.classList.add("busy"), 200);
      try {
        const { version, warning } = await this.server.change(name, fields, body);
        if (warning) notify(warning);
        if (version !== this.view.version)
          await this.#refresh(name === "open" || name === "generate");
      } finally {
        clearTimeout(timer);
        document.body.classList.remove("busy");
      }
    });
  }

  /** @param {boolean} isNew */
  async #refresh(isNew) {
    const view = await this.backend.view(false);
    // A large file's start would lose the user's place, and could not be compared.
    const isFar = this.hex.space.frame !== null || this.hex.cursor > NEAR;
    const needsWhole = view.partial && !isNew && (isFar || view.change !== null);
    await this.#replace(needsWhole ? await this.backend.view(true) : view, isNew);
    this.whole = this.#readOn();
  }

  /** Fetches the view of the whole file, if this one is of its start. */
  async #readOn() {
    if (!this.view.partial) return;
    // The first screen is drawn first.
    await new Promise((resolve) => setTimeout(resolve, 300));
    const view = await this.backend.view(true);
    const isWanted = () => view.version === this.view.version && this.view.partial && !view.partial;
    await this.#inTurn(async () => {
      if (!isWanted()) return;
      const { chosen, hex } = this;
      const [wasUnread, cursor] = [chosen.kind === "unread" && !hex.space.frame, hex.cursor];
      await this.#replace(view, false);
      if (wasUnread) await this.goTo(this.model.file, cursor);
      else if (!chosen.parent && cursor === 0 && this.model.fault) await this.goToFault();
    });
  }

  /**
   * Shows another view, with the same parts open and chosen unless the file `isNew`.
   * @param {View} view
   * @param {boolean} isNew
   */
  async #replace(view, isNew) {
    const model = new Model(this.backend, view);
    isNew ||= view.name !== this.view.name;
    const nearest = isNew ? model.root : await model.partOf(this.chosen.path);
    const [old, { space, cursor }] = [this.chosen, this.hex];
    const isEdit = view.change !== null && view.version !== this.settled.view.version;
    this.changes = isEdit ? new Changes(this.settled, model) : null;
    if (!view.partial) this.settled = model;
    // Fields that a description has gained are worth a look.
    const known = this.model.parts;
    this.chosen = isNew ? nearest : (model.parts.get(old.key) ?? nearest);
    this.#adopt(model);
    if (isNew) return this.#begin();
    if (!isEdit && !known.has(model.root.children[0]?.key))
      this.tree.openWithin(model.root, Infinity, FIRST_LINES);
    this.tree.rebuild();
    // The cursor stays in a part that has stayed, and wherever the user is typing bytes.
    const isStill =
      space.id === null &&
      this.chosen.space.id === null &&
      (this.chosen.start === old.start || document.activeElement === byId("hex"));
    if (isStill) this.hex.show(model.file, cursor, true);
    this.choose(this.chosen, isStill ? "bytes" : undefined);
  }
}
