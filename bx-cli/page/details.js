// Below the tree, the chosen part and its value to change. Below the bytes, the numbers at the cursor.

import { button, byId, counted, element, hexadecimal, notify, onKeys, wordsOf } from "./dom.js";
/** @import { Explorer } from "./explorer.js" */
/** @import { Part } from "./model.js" */

const MOST_LINKS = 8;

/** @type {Record<string, string>} */
const EXPLANATIONS = {
  derived: "It is computed from other fields, and follows an edit of those.",
  length: "It is computed from what follows, and follows an edit of that.",
  checksum: "It is computed from other bytes, and follows an edit of those.",
  layout: "These bytes say nothing of the value. An edit keeps them.",
  gap: "No part of the description claims these bytes. An edit keeps them.",
  unread: "The description has not got as far as these bytes.",
};

/** @type {[string, number, (view: DataView, isLittle: boolean) => number | bigint | string][]} */
const READINGS = [
  ["u16 i16", 2, (view, little) => both(view.getUint16(0, little), view.getInt16(0, little))],
  ["u32 i32", 4, (view, little) => both(view.getUint32(0, little), view.getInt32(0, little))],
  ["u64", 8, (view, little) => view.getBigUint64(0, little)],
  ["f32", 4, (view, little) => Number(view.getFloat32(0, little).toPrecision(7))],
  ["f64", 8, (view, little) => view.getFloat64(0, little)],
  [
    "time",
    4,
    (view, little) => new Date(view.getUint32(0, little) * 1000).toISOString().replace(".000", ""),
  ],
];

/** @type {(unsigned: number, signed: number) => string} */
const both = (unsigned, signed) => (signed < 0 ? `${unsigned}  ${signed}` : String(unsigned));

/**
 * A way to type a value: what JSON looks like in it, and the JSON of what was typed.
 * @param {string} json
 * @returns {{name: string, text: string, toJson: (text: string) => string} | undefined}
 */
function plainForm(json) {
  const digits = /^\{"\$hex":"(\w*)"\}$/.exec(json)?.[1];
  if (digits !== undefined) {
    const toJson = (/** @type {string} */ text) =>
      JSON.stringify({ $hex: text.replace(/\s/g, "") });
    return { name: "hexadecimal", text: digits.replace(/..(?!$)/g, "$& "), toJson };
  }
  // A text area would change line ends, and hide other controls.
  const text = json.startsWith('"') ? String(JSON.parse(json)) : "\0";
  return /\p{C}/u.test(text) ? undefined : { name: "text", text, toJson: JSON.stringify };
}

export class Details {
  #host = byId("details");
  /** It gives the editor of the chosen value once that is there. @type {Promise<HTMLTextAreaElement | undefined>} */
  #editor = Promise.resolve(undefined);

  /** @param {Explorer} explorer */
  constructor(explorer) {
    this.explorer = explorer;
  }

  /** The field or item whose value the chosen part is, or is a piece of. */
  get #owner() {
    const { chosen } = this.explorer;
    const owner = chosen.closest((it) => it.step !== undefined);
    const isOwn = owner === chosen || ["field", "frame", "key", "target"].includes(chosen.kind);
    return isOwn && owner?.source && !owner.isInView ? owner : undefined;
  }

  async edit() {
    const editor = await this.#editor;
    editor?.focus();
    editor?.select();
  }

  async remove() {
    const owner = this.#owner;
    if (owner?.parent) await this.explorer.change("delete", { path: owner.path });
  }

  /** @param {Part} part */
  #link(part) {
    const label =
      part.step === undefined && part.isTarget ? `0x${hexadecimal(part.start)}` : part.path || ".";
    return button(label, "link", () => this.explorer.choose(part));
  }

  show() {
    const { explorer } = this;
    const { chosen } = explorer;
    const { start, end, row, pointer, targets, content } = chosen;
    const facts = [
      chosen.kind === "step" ? "" : chosen.kind === "field" ? "value" : chosen.kind,
      start < end ? `${counted(end - start, "byte")} at 0x${hexadecimal(start)}` : "",
      row.bits ? `bits ${row.bits}` : "",
      /^\d{2,}$/.test(chosen.value ?? "") ? `0x${BigInt(chosen.value ?? 0).toString(16)}` : "",
      chosen.line ? `${chosen.file.replace(/.*[/\\]/, "")}:${chosen.line}` : "",
    ];
    const form = element("div", "");
    const parts = [
      element("p", "path", chosen.path || "."),
      element("p", "dim", facts.filter(Boolean).join(" · ")),
      row.expected !== undefined &&
        element("p", "error", `It is ${chosen.value}, and should be ${row.expected}.`),
      form,
      pointer && element("p", "", "Its offset is in ", this.#link(pointer)),
      targets.length > 0 &&
        element(
          "p",
          "row",
          "It points to",
          ...targets.slice(0, MOST_LINKS).map((it) => this.#link(it)),
        ),
      content &&
        element(
          "p",
          "",
          button(`Open its ${counted(content.size, "decoded byte")}`, "", () =>
            explorer.enter(content),
          ),
        ),
      Object.hasOwn(EXPLANATIONS, chosen.kind) && element("p", "dim", EXPLANATIONS[chosen.kind]),
    ];
    if (this.#host.contains(document.activeElement)) byId("tree").focus();
    this.#host.replaceChildren(...parts.flatMap((part) => (part ? [part] : [])));
    if (!explorer.server || !this.#owner) form.append(element("p", "path dim", chosen.value));
    this.#editor = this.#fill(form);
    this.showNumbers();
  }

  /** Puts the editor of the chosen value into `host`. @param {HTMLElement} host */
  async #fill(host) {
    const { server, view } = this.explorer;
    const owner = this.#owner;
    if (!server || !owner?.source) return undefined;
    const json = await server.value(view.id, ...owner.source);
    if (json === null)
      return void host.append(element("p", "dim", "The value is too long to change as one."));
    const plain = plainForm(json);
    const editor = Object.assign(element("textarea", ""), {
      id: "value",
      rows: 1,
      spellcheck: false,
    });
    Object.assign(editor, {
      value: plain?.text ?? json,
      ariaLabel: `Value, as ${plain?.name ?? "JSON"}`,
    });
    const asJson = Object.assign(element("input", ""), { type: "checkbox" });
    asJson.addEventListener(
      "change",
      () => (editor.value = asJson.checked ? json : (plain?.text ?? json)),
    );
    const refusal = Object.assign(element("p", "error"), {
      id: "refusal",
      role: "alert",
      hidden: true,
    });
    /** @type {(name: string, path: string, body?: string) => Promise<unknown>} */
    const send = (name, path, body) =>
      this.explorer.change(name, { path }, body).catch((error) => {
        Object.assign(refusal, { hidden: false, textContent: wordsOf(error) });
      });
    const typed = () => (plain && !asJson.checked ? plain.toJson(editor.value) : editor.value);
    const set = () => send("set", owner.path || ".", typed());
    onKeys(editor, { Enter: set, Escape: () => byId("tree").focus() });
    const list = owner.parent?.closest((it) => it.step !== undefined);
    const isItem = list?.count !== undefined;
    host.append(
      Object.assign(element("div", "", editor, button("Set", "primary", set)), { id: "edit" }),
      refusal,
      element(
        "p",
        "row",
        plain && element("label", "", asJson, "as JSON"),
        isItem &&
          button("Append a copy", "link", () => send("set", `${list.path || "."}[]`, typed())),
        isItem && button("Remove", "link", () => send("delete", owner.path)),
        button("Copy the path", "link", () =>
          navigator.clipboard.writeText(owner.path || ".").then(() => notify("Copied.")),
        ),
      ),
    );
    return editor;
  }

  async showNumbers() {
    const { model, hex } = this.explorer;
    const { start, end } = hex.range;
    const bytes = await model.bytes(hex.space, start, start + 8);
    if (start !== hex.range.start) return;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const cells = (/** @type {"th" | "td"} */ tag, /** @type {string[]} */ texts) =>
      texts.map((text) => element(tag, "", text));
    const rows = READINGS.map(([name, width, read]) => {
      const texts = [true, false].map((little) =>
        width <= bytes.length ? String(read(view, little)) : "",
      );
      return element("tr", "", element("th", "", name), ...cells("td", texts));
    });
    const facts = [
      `Offset 0x${hexadecimal(start)} = ${start}`,
      end - start > 1 ? `${counted(end - start, "byte")} selected` : "",
      bytes.length > 0 ? `byte ${bytes[0]} = 0b${bytes[0].toString(2).padStart(8, "0")}` : "",
    ];
    const heads = element("tr", "", ...cells("th", ["", "little-endian", "big-endian"]));
    byId("numbers").replaceChildren(
      element("p", "", facts.filter(Boolean).join(" · ")),
      element("table", "", heads, ...rows),
    );
  }
}
