// The description: a text area whose characters are clear, over the same text in colours.

import { byId, element, lookUp, notify, onKeys, tab } from "./dom.js";
/** @import { Explorer } from "./explorer.js" */
/** @import { Part } from "./model.js" */

/** How long typing must pause before the description is compiled, in milliseconds. */
const PAUSE = 250;
/** Each group's name is a class. */
const TOKEN = new RegExp(
  [
    /(?<comment>#.*)/,
    /(?<string>b?"(?:[^"\\]|\\.)*"?)/,
    /(?<rule>^\w+(?=(?:\([^)]*\))?\s*=(?![=>])))/,
    /(?<label>\b[A-Za-z_]\w*(?=:))/,
    /(?<number>\b\d\w*(?:\.\d+)?)/,
    /(?<keyword>\b(?:use|as|endian|encoding|extern|let|return|match|if|then|else|in|where|true|false|null)\b)/,
    /\w+/,
  ]
    .map((pattern) => pattern.source)
    .join("|"),
  "g",
);

/** @param {string} text */
function coloured(text) {
  const line = element("div", "");
  let done = 0;
  for (const { 0: token, index, groups = {} } of text.matchAll(TOKEN)) {
    const kind = Object.keys(groups).find((name) => groups[name] !== undefined);
    if (!kind) continue;
    line.append(text.slice(done, index), element("span", kind, token));
    done = index + token.length;
  }
  line.append(text.slice(done));
  return line;
}

export class Source {
  /** The file in the editor. */
  #name = "";
  /** The line at the caret, whose parts are marked while the editor has the focus. */
  #echoed = 0;
  #timer = 0;
  /** How many changes of the text the server has yet to take. */
  #unsent = 0;
  #editor = lookUp("#editor", HTMLTextAreaElement);
  #lines = byId("lines");

  /** @param {Explorer} explorer */
  constructor(explorer) {
    this.explorer = explorer;
    const editor = this.#editor;
    editor.readOnly = !explorer.server;
    editor.addEventListener("input", () => this.#typed());
    editor.addEventListener("click", () => this.#followCaret());
    editor.addEventListener(
      "keyup",
      ({ key }) => /^(Arrow(Up|Down)|Page)/.test(key) && this.#followCaret(),
    );
    editor.addEventListener("blur", () => {
      this.#echoed = 0;
      explorer.hex.draw();
    });
    onKeys(editor, { "Ctrl+s": () => this.#save(), Escape: () => byId("tree").focus() });
    byId("save").addEventListener("click", () => this.#save());
  }

  get #file() {
    return this.explorer.view.files.find(({ name }) => name === this.#name);
  }

  get #isBusy() {
    return this.#timer !== 0 || this.#unsent > 0;
  }

  /** @param {Part} part */
  isEchoed(part) {
    return part.line === this.#echoed && part.file === this.#name;
  }

  /** Takes in a new view's files. What is being typed is newer than those. */
  update() {
    const { files, mistake } = this.explorer.view;
    if (this.#isBusy) return;
    const wanted = [mistake?.file, this.#name, files[0]?.name];
    this.#open(wanted.find((name) => files.some((file) => file.name === name)) ?? "");
    if (mistake && document.activeElement !== this.#editor) this.#scrollTo(mistake.line);
  }

  /** @param {string} name */
  #open(name) {
    this.#name = name;
    const file = this.#file;
    // Setting the same text would lose the caret and the editor's own undo.
    if (this.#editor.value !== file?.text) this.#editor.value = file?.text ?? "";
    const tabs = this.explorer.view.files.map((it) =>
      tab(
        it.name.replace(/.*[/\\]/, "") + (it.draft ? " •" : ""),
        it === file,
        () => !this.#isBusy && this.#open(it.name),
      ),
    );
    byId("files").replaceChildren(...tabs);
    tabs
      .find((it) => it.ariaPressed === "true")
      ?.scrollIntoView({ block: "nearest", inline: "nearest" });
    Object.assign(byId("save"), {
      hidden: !file?.draft,
      textContent: file?.onDisk ? "Save" : "Download",
    });
    this.#paint();
  }

  #paint() {
    const texts = this.#editor.value.split("\n");
    this.#lines.replaceChildren(...texts.map(coloured));
    if (this.#isBusy) return;
    const { mistake, chunk, partial } = this.explorer.view;
    if (mistake?.file === this.#name) {
      const line = this.#lines.children[mistake.line - 1];
      const letters = [...(texts[mistake.line - 1] ?? "")];
      const word = /^\w+|^./.exec(letters.slice(mistake.column - 1).join(""))?.[0] ?? " ";
      line?.classList.add("failed");
      line?.append(
        element(
          "span",
          "squiggle",
          letters.slice(0, mistake.column - 1).join(""),
          element("u", "", word),
        ),
        element("span", "mistake", [mistake.message, mistake.help].filter(Boolean).join("\n")),
      );
    } else if (!mistake && !partial && chunk.error?.file === this.#name) {
      this.#lines.children[(chunk.error.line ?? 0) - 1]?.classList.add("failed");
    }
    this.#mark(this.explorer.chosen);
  }

  /** @param {{file?: string | null, line?: number | null}} place */
  #mark({ file, line }) {
    this.#lines.querySelector(".marked")?.classList.remove("marked");
    if (file === this.#name) this.#lines.children[(line ?? 0) - 1]?.classList.add("marked");
  }

  /** @param {number} line */
  #scrollTo(line) {
    const [host, own] = [byId("source"), this.#lines.children[line - 1]];
    if (!(own instanceof HTMLElement)) return;
    const below = own.offsetTop - host.scrollTop;
    if (below < 0 || below > host.clientHeight - 60)
      host.scrollTop = own.offsetTop - host.clientHeight / 3;
  }

  /** Marks a line and scrolls to it, unless the user is at work here.
   * @param {{file?: string | null, line?: number | null}} place */
  reveal(place) {
    const { file, line } = place;
    const isFree = document.activeElement !== this.#editor && !this.#isBusy;
    const { files, mistake } = this.explorer.view;
    // With a mistake, the parts are those of an earlier text.
    if (
      isFree &&
      file &&
      line &&
      (!mistake || mistake === place) &&
      files.some(({ name }) => name === file)
    ) {
      if (file !== this.#name) this.#open(file);
      this.#scrollTo(line);
    }
    this.#mark(place);
  }

  /** Chooses the part from the caret's line that is nearest to the cursor. */
  #followCaret() {
    const { model, hex } = this.explorer;
    this.#echoed = this.#editor.value.slice(0, this.#editor.selectionStart).split("\n").length;
    const distance = (/** @type {Part} */ part) =>
      part.space === hex.space ? Math.abs(part.start - hex.cursor) : hex.space.size;
    const parts = [...model.parts.values()].filter(
      (part) => this.isEchoed(part) && !part.isGone && part.parent,
    );
    if (parts.length > 0)
      this.explorer.choose(parts.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
    hex.draw();
  }

  #typed() {
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.#send(), PAUSE);
    this.#paint();
  }

  async #send() {
    clearTimeout(this.#timer);
    this.#timer = 0;
    this.#unsent++;
    try {
      await this.explorer.change("draft", { file: this.#name }, this.#editor.value);
    } finally {
      this.#unsent--;
      this.update();
    }
  }

  async #save() {
    if (this.#isBusy) await this.#send();
    const file = this.#file;
    if (!file || !this.explorer.server) return;
    if (file.onDisk) {
      await this.explorer.change("save", { file: file.name });
      return notify(`Saved ${file.name}.`);
    }
    const href = URL.createObjectURL(new Blob([file.text]));
    Object.assign(element("a", ""), {
      href,
      download: `${file.name.replace(/.*[/\\]|\.\w+$/g, "")}.bx`,
    }).click();
  }
}
