// Finding an offset, a path or query, bytes, or a word among names, values and bytes.

import { byId, lookUp, notify, onKeys, wordsOf } from "./dom.js";
/** @import { Explorer } from "./explorer.js" */

const MOST_FOUND = 1000;

/**
 * A function for each match, which goes there.
 * @param {Explorer} explorer
 * @param {string} text
 * @returns {Promise<(() => unknown)[]>}
 */
async function findAll(explorer, text) {
  const { model, hex, backend, view } = explorer;
  const { space } = hex;
  if (/^(0x[\da-f]+|@\d+)$/i.test(text))
    return [() => explorer.goTo(space, Number(text.replace("@", "")))];
  if (text.startsWith(".")) {
    // A damaged file has no value to query, but it has parts.
    const own = model.parts.get(text);
    const paths = own ? [text] : await backend.query(view.id, text);
    return paths.map((path) => async () => explorer.choose(await model.partOf(path)));
  }
  const isHex = /^[\da-f]{2}( +[\da-f]{2})+$/i.test(text);
  const word = /^".*"$/.test(text) ? text.slice(1, -1) : text;
  const needle = isHex
    ? Uint8Array.from(text.split(/ +/), (it) => parseInt(it, 16))
    : new TextEncoder().encode(word);
  const offsets = await backend.find(view.id, space, needle);
  const inBytes = offsets.map((offset) => () => explorer.goTo(space, offset, needle.length));
  if (isHex || word !== text) return inBytes;
  const parts = [...model.parts.values()].filter(
    (it) =>
      it.step?.includes(word) ||
      (it.children.length === 0 && it.value === word) ||
      (it.space !== space && it.kind === "field" && it.value?.includes(word)),
  );
  return [...parts.slice(0, MOST_FOUND).map((part) => () => explorer.choose(part)), ...inBytes];
}

/** @param {Explorer} explorer */
export function enableSearch(explorer) {
  const input = lookUp("#wanted", HTMLInputElement);
  /** @type {{asked: string, matches: (() => unknown)[], at: number}} */
  let last = { asked: "", matches: [], at: 0 };
  const next = async (/** @type {number} */ way) => {
    await explorer.whole;
    const text = input.value.trim();
    const asked = `${explorer.view.id} ${text}`;
    if (asked === last.asked)
      last.at = (last.at + way + last.matches.length) % last.matches.length || 0;
    else if (text) last = { asked, matches: await findAll(explorer, text), at: 0 };
    else return;
    byId("matches").textContent =
      last.matches.length > 0 ? `${last.at + 1} of ${last.matches.length}` : "no match";
    await last.matches[last.at]?.();
  };
  input.addEventListener("input", () => {
    last.asked = "";
    byId("matches").textContent = "";
  });
  onKeys(input, {
    Enter: (event) => next(event.shiftKey ? -1 : 1).catch((error) => notify(wordsOf(error))),
    Escape: () => byId("tree").focus(),
  });
}
