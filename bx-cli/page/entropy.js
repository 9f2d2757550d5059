// How random the bytes are along a range, which tells text from tables from compressed data.

import { SAMPLES } from "./backend.js";
/** @import { Model, Space } from "./model.js" */

/** Fewer bytes than this have no profile worth drawing. */
const FEWEST = 4 * SAMPLES;

/** From 0 for one byte repeated to 1 for bytes that all differ. @param {Uint8Array} bytes */
function entropyOf(bytes) {
  const counts = new Uint16Array(256);
  for (const byte of bytes) counts[byte]++;
  const shares = [...counts].filter((count) => count > 0).map((count) => count / bytes.length);
  return shares.reduce((bits, share) => bits - share * Math.log2(share), 0) / 8;
}

export class Entropy {
  /** Offsets, each with the entropy around it. @type {[number, number][]} */
  points = [];
  /** @type {Space | null} */ #space = null;
  #range = "";
  #isWaiting = false;

  /**
   * Brings the points up to date, and then calls `draw`.
   * @param {Model} model
   * @param {Space} space
   * @param {number} start
   * @param {number} end
   * @param {() => void} draw
   */
  async update(model, space, start, end, draw) {
    if (space !== this.#space) this.points = [];
    if (this.#isWaiting || (space === this.#space && this.#range === `${start} ${end}`)) return;
    [this.#space, this.#range, this.#isWaiting] = [space, `${start} ${end}`, true];
    try {
      const runs =
        end - start < FEWEST
          ? new Uint8Array()
          : await model.backend.samples(model.view.id, space, start, end);
      this.points = Array.from({ length: runs.length / SAMPLES }, (_, run) => [
        start + SAMPLES / 2 + ((end - start - SAMPLES) * run) / (SAMPLES - 1),
        entropyOf(runs.subarray(run * SAMPLES, (run + 1) * SAMPLES)),
      ]);
    } finally {
      this.#isWaiting = false;
      draw();
    }
  }
}
