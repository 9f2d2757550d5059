// What an edit has done: the parts whose bytes differ, and those that only lie elsewhere.

/** @import { Model, Part } from "./model.js" */

export class Changes {
  /** Each part that differs, with what it was. @type {Map<Part, Part | undefined>} */
  changed = new Map();
  moved = 0;

  /**
   * @param {Model} before
   * @param {Model} after
   */
  constructor(before, after) {
    this.old = before.parts;
    this.oldSize = before.view.size;
    this.wasWhole = before.folds.size === 0;
    this.range = after.view.change ?? { start: 0, end: 0, oldEnd: 0 };
    this.compare([...after.parts.values()]);
  }

  /** Takes in more parts of the edited file. @param {Part[]} parts */
  compare(parts) {
    for (const part of parts) {
      const hasBytes = part.row.hash !== undefined || part.row.bits !== undefined;
      if (!hasBytes || part.isInView || part.kind === "bits") continue;
      const old = this.old.get(part.key);
      if (
        this.#isUntouched(part, old) ||
        (old && old.row.hash === part.row.hash && old.row.bits === part.row.bits)
      ) {
        if (part.space.id === null && this.#hasMoved(part, old)) this.moved++;
      } else if (old || this.wasWhole) {
        this.changed.set(part, old);
      }
    }
  }

  /**
   * Whether its bytes come before or after all that differ, though its index in a list may be new.
   * @param {Part} part
   * @param {Part | undefined} old
   */
  #isUntouched(part, old) {
    const { start, end } = part.closest((it) => it.space.id === null) ?? part;
    // One that has lost its first or last bytes lies right beside them.
    const margin = old && old.end - old.start === part.end - part.start ? 0 : 1;
    return end + margin <= this.range.start || start - margin >= this.range.end;
  }

  /**
   * @param {Part} part
   * @param {Part | undefined} old
   */
  #hasMoved(part, old) {
    if (part.start >= this.range.end) return this.range.end !== this.range.oldEnd;
    return old !== undefined && old.start !== part.start;
  }
}
