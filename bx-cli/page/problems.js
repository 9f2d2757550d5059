// What is wrong with the description or the file, and what the last edit has changed.

import { button, byId, counted, element, hexadecimal } from "./dom.js";
/** @import { Problem } from "./backend.js" */
/** @import { Changes } from "./changes.js" */
/** @import { Explorer } from "./explorer.js" */
/** @import { Part } from "./model.js" */

const MOST_CHANGES = 100;

/** @param {Explorer} explorer */
export function showProblems(explorer) {
  const { mistake, partial, chunk } = explorer.view;
  const { error, warnings, moreWarnings } =
    partial || mistake ? { error: null, warnings: [], moreWarnings: 0 } : chunk;
  const place =
    mistake && button(`line ${mistake.line}`, "link", () => explorer.source.reveal(mistake));
  const lines = [
    mistake && element("p", "error", place, ` ${mistake.message}`),
    error && problemLine(explorer, error, "error", () => explorer.goToFault()),
    ...(explorer.changes ? changeLines(explorer, explorer.changes) : []),
    ...warnings.map((it) =>
      problemLine(explorer, it, "warning", () =>
        explorer.goTo(explorer.model.file, it.offset ?? 0),
      ),
    ),
    moreWarnings > 0 && element("p", "warning", `And ${counted(moreWarnings, "more warning")}.`),
  ].flatMap((line) => (line ? [line] : []));
  const calm = partial
    ? "The rest of the file is being read."
    : "The description reads the file with no problem.";
  byId("problems").replaceChildren(...(lines.length > 0 ? lines : [element("p", "dim", calm)]));

  const count = warnings.length + moreWarnings;
  const [className, textContent] =
    (mistake && ["error", "the description has an error"]) ||
    (partial && ["dim", "reading…"]) ||
    (error && ["error", `fails at 0x${hexadecimal(error.offset ?? 0)}`]) ||
    (count > 0 ? ["warning", counted(count, "warning")] : ["good", "conforms"]);
  Object.assign(byId("status"), { className, textContent });
}

/**
 * @param {Explorer} explorer
 * @param {Problem} problem
 * @param {string} className
 * @param {() => Promise<void>} visit
 */
function problemLine(explorer, problem, className, visit) {
  const label = `0x${hexadecimal(problem.offset ?? 0)} ${problem.path === "." ? "" : problem.path}`;
  const link = button(label.trim(), "link", () =>
    visit().then(() => explorer.source.reveal(problem)),
  );
  return element("p", className, link, ` ${problem.message}`);
}

/**
 * @param {Explorer} explorer
 * @param {Changes} changes
 */
function changeLines(explorer, { changed, moved, oldSize, wasWhole }) {
  const { view, model } = explorer;
  const growth = view.size - oldSize;
  const facts = [
    `${counted(changed.size, "part")} changed`,
    moved > 0 ? `${moved.toLocaleString("en")} moved` : "",
    growth === 0 ? "" : `${counted(Math.abs(growth), "byte")} ${growth > 0 ? "longer" : "shorter"}`,
  ];
  const brief = (/** @type {Part} */ { value, start, end }) =>
    value === undefined
      ? counted(end - start, "byte")
      : value.length > 28
        ? `${value.slice(0, 27)}…`
        : value;
  const lines = [...changed].slice(0, MOST_CHANGES).map(([part, old]) => {
    const label = `${part.path || "."}${part.step === undefined && part.kind !== "field" ? ` (${part.name})` : ""}`;
    const words = !old
      ? ` new: ${brief(part)}`
      : brief(old) === brief(part)
        ? " other bytes"
        : ` ${brief(old)} → ${brief(part)}`;
    return element(
      "p",
      "",
      button(label, "link", () => explorer.choose(part)),
      element("code", "", words),
    );
  });
  const isWhole = wasWhole && model.folds.size === 0;
  return [
    element("h3", "", facts.filter(Boolean).join(", ")),
    ...lines,
    !isWhole && element("p", "dim", "Only the parts that were opened are compared."),
  ];
}
