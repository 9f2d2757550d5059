// All the bytes from left to right: arcs for pointers, then named parts or else the bytes' entropy,
// then every part's colour.

import { byId, clamp, counted, element, hexadecimal, lookUp, onKeys, perFrame } from "./dom.js";
import { Entropy } from "./entropy.js";
/** @import { Explorer } from "./explorer.js" */
/** @import { Extent, Part, Space } from "./model.js" */

/** Heights in pixels: of the arcs if there are any, of a lane of names, and of the colours. */
const ARCS = 32;
const LANE = 17;
const BAND = 15;
const MARGIN = 12;
const MOST_ARCS = 300;

/** @typedef {{part: Part, left: number, right: number, top: number}} Box */

export class FileMap {
  /** The bytes that it spans. */
  #start = 0;
  #end = 0;
  /** @type {Space | null} */ #space = null;
  /** @type {Box[]} */ #boxes = [];
  /** @type {Map<string, string>} */ #colours = new Map();
  #host = byId("map");
  #canvas = lookUp("#map canvas", HTMLCanvasElement);
  #entropy = new Entropy();
  #width = 1;
  #height = 1;
  draw = perFrame(() => this.#draw());

  /** @param {Explorer} explorer */
  constructor(explorer) {
    this.explorer = explorer;
    const host = this.#host;
    new ResizeObserver(this.draw).observe(host);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", this.draw);
    host.addEventListener("mousedown", (event) => this.#click(event));
    host.addEventListener("mousemove", (event) => this.#hover(event));
    host.addEventListener("mouseleave", () => (byId("tip").hidden = true));
    host.addEventListener("wheel", (event) => this.#turn(event), { passive: false });
    const { hex } = explorer;
    const step = (/** @type {number} */ way) =>
      hex.moveTo(hex.cursor + way * Math.ceil((this.#end - this.#start) / 50), false);
    onKeys(host, {
      "+": () => this.#zoom(0.5, hex.cursor),
      "=": () => this.#zoom(0.5, hex.cursor),
      "-": () => this.#zoom(2, hex.cursor),
      0: () => this.#zoom(Infinity, 0),
      ArrowLeft: () => step(-1),
      ArrowRight: () => step(1),
    });
  }

  /** @param {number} offset */
  #x(offset) {
    return (
      MARGIN +
      ((offset - this.#start) / Math.max(1, this.#end - this.#start)) * (this.#width - 2 * MARGIN)
    );
  }

  /** @param {number} x */
  #offset(x) {
    const share = clamp((x - MARGIN) / (this.#width - 2 * MARGIN), 0, 1);
    return this.#start + share * (this.#end - this.#start);
  }

  /**
   * @param {number} factor
   * @param {number} fixed The offset that stays where it is.
   * @param {number} [shift] How far it moves too, in its own widths.
   */
  #zoom(factor, fixed, shift = 0) {
    const [size, old] = [this.explorer.hex.space.size, this.#end - this.#start];
    const span = Math.min(size, Math.max(16, old * factor));
    this.#start =
      clamp(fixed - ((fixed - this.#start) / old) * span + shift * span, 0, size - span) || 0;
    this.#end = this.#start + span;
    this.draw();
  }

  /** @param {WheelEvent} event */
  #turn(event) {
    event.preventDefault();
    this.#zoom(
      Math.exp(event.deltaY / 300),
      this.#offset(event.clientX),
      event.deltaX / this.#width,
    );
  }

  /** @param {MouseEvent} event */
  #boxAt({ clientX: x, clientY }) {
    const y = clientY - this.#canvas.getBoundingClientRect().top;
    return this.#boxes.findLast(
      ({ left, right, top }) => left <= x && x < right && top <= y && y < top + LANE,
    );
  }

  /** @param {MouseEvent} event */
  #click(event) {
    const box = this.#boxAt(event);
    if (box && box.part.kind !== "items") this.explorer.choose(box.part);
    else this.explorer.hex.moveTo(Math.floor(this.#offset(event.clientX)), false);
  }

  /** @param {MouseEvent} event */
  #hover(event) {
    const { model, hex } = this.explorer;
    const offset = Math.floor(this.#offset(event.clientX));
    if (event.buttons === 1) hex.moveTo(offset, false);
    const part = this.#boxAt(event)?.part ?? model.owners(hex.space, offset, offset + 1).owners[0];
    const tip = byId("tip");
    const words =
      part &&
      `${part.path} ${part.step === undefined ? part.name : ""} · ${counted(part.end - part.start, "byte")}`;
    tip.textContent = `0x${hexadecimal(offset)} ${words ?? ""}`;
    tip.hidden = false;
    tip.style.left = `${clamp(event.clientX - tip.offsetWidth / 2, 0, this.#width - tip.offsetWidth)}px`;
  }

  /** Marks the bytes that the pane of bytes shows. */
  showInSight() {
    const { start, end } = this.explorer.hex.inSight;
    const [left, right] = [start, end].map((offset) => clamp(this.#x(offset), 0, this.#width - 4));
    Object.assign(byId("in-sight").style, { left: `${left}px`, width: `${right - left}px` });
  }

  /** The colour that the styles give a class's tint, or a variable. @param {string} name */
  #colour(name) {
    let colour = this.#colours.get(name);
    if (!colour) {
      const probe = this.#host.appendChild(element("span", name));
      probe.style.color = `var(${name.startsWith("--") ? name : "--tint"})`;
      this.#colours.set(name, (colour = getComputedStyle(probe).color));
      probe.remove();
    }
    return colour;
  }

  /** @param {Extent} extent */
  #sides({ start, end }) {
    return [start, end].map((offset) => clamp(this.#x(offset), -MARGIN, this.#width + MARGIN));
  }

  #draw() {
    const { model, hex, chosen } = this.explorer;
    const { space } = hex;
    if (space.id !== this.#space?.id || space.size !== this.#space.size)
      [this.#start, this.#end] = [0, space.size];
    this.#space = space;
    this.#colours.clear();
    [this.#width, this.#height] = [this.#host.clientWidth, this.#host.clientHeight];
    Object.assign(this.#canvas, {
      width: this.#width * devicePixelRatio,
      height: this.#height * devicePixelRatio,
    });
    const pen = this.#canvas.getContext("2d");
    if (!pen) return;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const targets = model.targets.filter(
      (it) => it.space === space && (!it.isInView || it === chosen),
    );
    const [top, band] = [targets.length > 0 ? ARCS : 10, this.#height - BAND - 5];
    this.#layOut(space, targets, top, band);
    this.#entropy.update(model, space, Math.floor(this.#start), Math.floor(this.#end), this.draw);
    this.#drawEntropy(pen, top + LANE + 2, band - 2);
    this.#drawBoxes(pen);
    this.#drawBand(pen, space, band);
    this.#drawArcs(pen, targets);
    if (chosen.space === space && chosen.parent) this.#outline(pen, chosen, "--accent", band);
    if (model.fault?.space === space) this.#outline(pen, model.fault, "--red", band);
    this.showInSight();
  }

  /**
   * Puts each part that is wide enough below the one around it. A target starts at the top again.
   * @param {Space} space
   * @param {Part[]} targets
   * @param {number} first
   * @param {number} bottom
   */
  #layOut(space, targets, first, bottom) {
    this.#boxes = [];
    const outermost = (space.frame ?? this.explorer.model.root).children.filter(
      (it) => !it.isTarget,
    );
    const waiting = [...outermost, ...targets].map((part) => ({ part, top: first })).reverse();
    for (let next; (next = waiting.pop());) {
      const { part, top } = next;
      const [left, right] = this.#sides(part);
      if (
        part.space !== space ||
        right - left < 3 ||
        top + LANE > bottom ||
        part.isInView !== (part === this.explorer.chosen && part.isInView)
      )
        continue;
      // A part that fills the map, or the part around it, says nothing by its width.
      const inner = part.children.filter((it) => !it.isTarget && !it.isMinor);
      const isFilled = inner.some(
        (it) =>
          it.space === space &&
          it.children.length > 0 &&
          it.end - it.start === part.end - part.start,
      );
      const isPassed =
        inner.length > 0 &&
        !part.content &&
        (isFilled || (left <= MARGIN && right >= this.#width - MARGIN));
      if (!isPassed) this.#boxes.push({ part, left, right, top });
      for (const child of inner) waiting.push({ part: child, top: isPassed ? top : top + LANE });
    }
  }

  /**
   * It shows only below the parts that have none within them.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} top
   * @param {number} bottom
   */
  #drawEntropy(pen, top, bottom) {
    const points = this.#entropy.points.map(([at, share]) => [
      this.#x(at),
      bottom - share * (bottom - top),
    ]);
    if (points.length === 0) return;
    const area = new Path2D(`M${points[0][0]} ${bottom}L${points.join(" ")}V${bottom}z`);
    Object.assign(pen, { globalAlpha: 0.16, fillStyle: this.#colour("--dim") });
    pen.fill(area);
    for (const { part, left, right } of this.#boxes) {
      if (part.hasLines && !part.content && part.kind !== "field")
        pen.clearRect(left, top, right - left, bottom - top);
    }
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawBoxes(pen) {
    const { chosen } = this.explorer;
    pen.font = `11px ${getComputedStyle(this.#host).getPropertyValue("--mono")}`;
    for (const { part, left, right, top } of this.#boxes) {
      pen.globalAlpha = 1;
      pen.clearRect(left, top, right - left, LANE);
      const isOnTheWay = chosen.closest((it) => it === part);
      pen.fillStyle = this.#colour(isOnTheWay ? "--accent" : part.tint);
      pen.globalAlpha = isOnTheWay
        ? 0.32
        : part.tint === "gap" || part.tint === "unread"
          ? 0.08
          : 0.19;
      pen.beginPath();
      pen.roundRect(left + 0.5, top + 0.5, right - left - 1, LANE - 1, 3);
      pen.fill();
      const room = Math.floor((right - Math.max(left, 0) - 7) / 6.7);
      // A target lies away from what it belongs to, so it gets as much of its path as fits.
      const tail = part.isTarget ? /[.[].*/.exec(part.path.slice(-room))?.[0] : undefined;
      const name = tail && tail.length > part.name.length + 1 ? tail : part.name;
      if (room < Math.min(name.length, 4)) continue;
      pen.globalAlpha = 1;
      pen.fillStyle = this.#colour("--ink");
      pen.fillText(
        name.length > room ? `${name.slice(0, room - 1)}…` : name,
        Math.max(left, 0) + 4,
        top + 12,
      );
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Space} space
   * @param {number} top
   */
  #drawBand(pen, space, top) {
    const { model, changes } = this.explorer;
    const claims = [...model.folds].flatMap((fold) =>
      fold.claims.filter((claim) => claim.space === space),
    );
    let filled = NaN;
    for (const part of [...claims, ...space.parts]) {
      const [left, right] = this.#sides(part);
      // Of many parts in one pixel, the first is enough.
      if (right - left < 1 && Math.floor(left) === filled) continue;
      filled = Math.floor(left);
      const tint = ("tint" in part && String(part.tint)) || "items";
      const width = Math.max(1, right - left - (right - left > 4 ? 1 : 0));
      pen.clearRect(left, top, width, BAND);
      pen.globalAlpha = { gap: 0.6, unread: 0.12, layout: 0.3, items: 0.3 }[tint] ?? 0.8;
      pen.fillStyle = this.#colour(tint);
      if (tint !== "gap") pen.fillRect(left, top, width, BAND);
      else for (let y = 1; y < BAND; y += 4) pen.fillRect(left, top + y, width, 1);
    }
    pen.globalAlpha = 1;
    pen.fillStyle = this.#colour("--orange");
    for (const part of changes?.changed.keys() ?? []) {
      const [left, right] = this.#sides(part);
      if (part.space === space) pen.fillRect(left, top - 3, Math.max(2, right - left - 1), 2);
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Part[]} targets
   */
  #drawArcs(pen, targets) {
    const { chosen } = this.explorer;
    const stride = Math.ceil(targets.length / MOST_ARCS);
    const lineage = new Set(chosen.lineage());
    for (const [index, target] of targets.entries()) {
      const isChosen =
        lineage.has(target) ||
        target.parent === chosen ||
        (target.pointer !== null && lineage.has(target.pointer));
      // With no field that holds its offset, it is reached from the record that names it.
      const from = target.pointer ?? (target.parent?.parent ? target.parent : null);
      if (from?.space !== target.space || (!isChosen && index % stride !== 0)) continue;
      const [x, to] = [
        this.#x(target.pointer ? (from.start + from.end) / 2 : from.start),
        this.#x(target.start) + 1,
      ];
      const peak = ARCS - clamp(Math.sqrt(Math.abs(to - x)) * 1.4, 8, ARCS + 6);
      pen.strokeStyle = pen.fillStyle = this.#colour(isChosen ? "--accent" : "derived");
      pen.globalAlpha = isChosen ? 1 : clamp(3 / Math.sqrt(targets.length), 0.2, 0.7);
      pen.lineWidth = isChosen ? 1.8 : 1;
      pen.stroke(new Path2D(`M${x} ${ARCS}C${x} ${peak} ${to} ${peak} ${to} ${ARCS - 3}`));
      pen.fill(new Path2D(`M${to - 3} ${ARCS - 5}h6l-3 5z`));
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Extent} extent
   * @param {string} colour
   * @param {number} top
   */
  #outline(pen, extent, colour, top) {
    const [left, right] = this.#sides(extent);
    Object.assign(pen, { globalAlpha: 1, lineWidth: 2, strokeStyle: this.#colour(colour) });
    pen.strokeRect(left - 1, top - 1, Math.max(2, right - left + 1), BAND + 2);
  }
}
