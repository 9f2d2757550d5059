// A list of any length, of which only the rows in sight exist.
//
// It scrolls by whole rows. A browser's elements can be only so tall, so in a long list the scroll
// bar gives a fraction of the way, and the wheel and the keys still move row by row.

import { clamp, element } from "./dom.js";

const ROW_HEIGHT = 22;
const TALLEST = 4_000_000;

export class Scroller {
  /** The first row in sight, and how many there are in all. */
  top = 0;
  count = 0;
  #rows = element("div", "rows");
  #spacer = element("div", "");
  /** Where this has put the scroll bar, and what is left of the wheel's last turn. */
  #placed = 0;
  #turned = 0;

  /**
   * @param {HTMLElement} host
   * @param {() => void} draw
   */
  constructor(host, draw) {
    this.host = host;
    this.draw = draw;
    this.#rows.role = "none";
    host.append(this.#rows, this.#spacer);
    host.addEventListener("scroll", () => {
      if (host.scrollTop === this.#placed) return;
      this.#placed = host.scrollTop;
      this.top = clamp(
        Math.round((host.scrollTop / this.#travel) * this.#last) || 0,
        0,
        this.#last,
      );
      draw();
    });
    host.addEventListener("wheel", (event) => this.#turn(event), { passive: false });
    new ResizeObserver(() => this.resize(this.count)).observe(host);
  }

  /** How many rows are wholly in sight. */
  get page() {
    return Math.max(1, Math.floor(this.host.clientHeight / ROW_HEIGHT));
  }

  get #last() {
    return Math.max(0, this.count - this.page);
  }

  get #travel() {
    return Math.min(TALLEST, this.#last * ROW_HEIGHT);
  }

  /** @param {WheelEvent} event */
  #turn(event) {
    if (event.ctrlKey || this.#travel < TALLEST) return;
    event.preventDefault();
    this.#turned +=
      event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / ROW_HEIGHT : event.deltaY;
    const rows = Math.trunc(this.#turned);
    this.#turned -= rows;
    this.scrollTo(this.top + rows);
  }

  /** @param {number} count */
  resize(count) {
    this.count = count;
    this.#rows.style.height = `${this.host.clientHeight}px`;
    this.#spacer.style.height = `${this.#travel}px`;
    this.scrollTo(this.top);
  }

  /** @param {number} top */
  scrollTo(top) {
    this.top = clamp(top, 0, this.#last);
    this.host.scrollTop = (this.top / this.#last) * this.#travel || 0;
    this.#placed = this.host.scrollTop;
    this.draw();
  }

  /** Brings a row into sight: by a step if it is near, and else well inside. @param {number} row */
  reveal(row) {
    const nearest = clamp(this.top, row - this.page + 1, row);
    this.scrollTo(Math.abs(nearest - this.top) <= 1 ? nearest : row - Math.floor(this.page / 3));
  }

  /** @param {HTMLElement[]} rows */
  show(rows) {
    this.#rows.replaceChildren(...rows);
  }
}
