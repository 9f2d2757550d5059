// The buttons at the top, the keys that work everywhere, and the splitters.

import { byId, clamp, element, lookUp, onKeys } from "./dom.js";
/** @import { Explorer } from "./explorer.js" */

const PANES = ["tree", "hex", "editor"];

/** @param {Explorer} explorer */
function saveCopy({ view, server }) {
  const name = view.name.replace(/.*[/\\]/, "").replace(/(\.[^.]*)?$/, "-copy$1");
  if (server) Object.assign(element("a", ""), { href: "copy", download: name }).click();
}

/** @param {Explorer} explorer */
function switchTheme(explorer) {
  const { style } = document.documentElement;
  const isDark = style.colorScheme
    ? style.colorScheme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
  explorer.map.draw();
}

/** Other bytes end the edits of these, so the user is asked. @param {Explorer} explorer */
const mayLeave = ({ view }) => view.undo === 0 || confirm(`Leave ${view.name} and lose its edits?`);

/** @param {Explorer} explorer */
export function enableCommands(explorer) {
  const picker = lookUp("#picker", HTMLInputElement);
  const open = (/** @type {File | undefined} */ file) =>
    file && mayLeave(explorer) && explorer.change("open", { name: file.name }, file);
  const commands = {
    undo: () => explorer.change("undo"),
    redo: () => explorer.change("redo"),
    open: () => picker.click(),
    generate: () =>
      mayLeave(explorer) && explorer.change("generate", { seed: Math.floor(Math.random() * 1e6) }),
    copy: () => saveCopy(explorer),
    theme: () => switchTheme(explorer),
    help: () => lookUp("#keys", HTMLDialogElement).showModal(),
    status: () => byId("problems").querySelector("button")?.click(),
  };
  for (const [id, command] of Object.entries(commands)) byId(id).addEventListener("click", command);
  picker.addEventListener("change", () => {
    open(picker.files?.[0]);
    picker.value = "";
  });
  document.addEventListener("dragover", (event) => explorer.server && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  });
  enableKeys(commands);
  document.querySelectorAll(".splitter").forEach((splitter, index) => {
    if (splitter instanceof HTMLElement) enableSplitter(splitter, index === 0);
  });
}

/** @param {Record<string, () => unknown>} commands */
function enableKeys(commands) {
  document.addEventListener("keydown", (event) => {
    const pane = event.altKey ? PANES[Number(event.code.replace("Digit", "")) - 1] : undefined;
    const isTyping =
      event.target instanceof HTMLInputElement || event.target instanceof HTMLTextAreaElement;
    const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key.toLowerCase();
    /** @type {Record<string, (() => unknown) | false>} */
    const actions = {
      "/": !isTyping && (() => lookUp("#wanted", HTMLInputElement).select()),
      "?": !isTyping && commands.help,
      "Ctrl+z": !isTyping && (event.shiftKey ? commands.redo : commands.undo),
      "Ctrl+y": !isTyping && commands.redo,
      "Ctrl+s": commands.copy,
    };
    const action = pane ? () => byId(pane).focus() : actions[key];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/**
 * A splitter sets the width of the outer pane beside it, and the bytes take the rest.
 * @param {HTMLElement} splitter
 * @param {boolean} isLeft
 */
function enableSplitter(splitter, isLeft) {
  const { style } = lookUp("main", HTMLElement);
  const moveTo = (/** @type {number} */ x) => {
    const widths = [byId("structure").offsetWidth, byId("description").offsetWidth];
    const [own, other] = isLeft ? [0, 1] : [1, 0];
    widths[own] = clamp(isLeft ? x : innerWidth - x, 120, innerWidth - widths[other] - 220);
    style.setProperty("--left", `${(widths[0] / innerWidth) * 100}%`);
    style.setProperty("--right", `${(widths[1] / innerWidth) * 100}%`);
    style.setProperty("--middle", "minmax(0, 1fr)");
  };
  splitter.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    splitter.setPointerCapture(event.pointerId);
  });
  splitter.addEventListener(
    "pointermove",
    (event) => splitter.hasPointerCapture(event.pointerId) && moveTo(event.clientX),
  );
  onKeys(splitter, {
    ArrowLeft: () => moveTo(splitter.offsetLeft - 40),
    ArrowRight: () => moveTo(splitter.offsetLeft + 40),
  });
}
