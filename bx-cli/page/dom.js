// Making elements. Strings only ever become text nodes, so nothing in a file is read as HTML.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string | false | null | undefined)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.flatMap((child) => (child ? [child] : [])));
  return made;
}

/**
 * @template {HTMLElement} T
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
export function lookUp(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/** @param {string} id */
export const byId = (id) => lookUp(`#${id}`, HTMLElement);

/**
 * @param {string} label
 * @param {string} className
 * @param {() => unknown} action
 */
export function button(label, className, action) {
  const made = element("button", className, label);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

/**
 * @param {string} label
 * @param {boolean} isChosen
 * @param {() => unknown} action
 */
export function tab(label, isChosen, action) {
  const made = button(label, "", action);
  made.ariaPressed = String(isChosen);
  return made;
}

/**
 * Handles keys by name, as in `Ctrl+Home`. Shift is left to the handler.
 * @param {HTMLElement} target
 * @param {Record<string, (event: KeyboardEvent) => unknown>} handlers
 */
export function onKeys(target, handlers) {
  target.addEventListener("keydown", (event) => {
    const name = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key;
    if (event.altKey || event.isComposing || !Object.hasOwn(handlers, name)) return;
    event.preventDefault();
    event.stopPropagation();
    handlers[name](event);
  });
}

/**
 * A function that has `draw` called once before the next frame, however often it is called itself.
 * @param {() => unknown} draw
 */
export function perFrame(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}

let noticeTimer = 0;

/** @param {string} words */
export function notify(words) {
  const notice = byId("notice");
  notice.textContent = words;
  notice.hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.hidden = true), 6000);
}

/** @param {unknown} error */
export const wordsOf = (error) => (error instanceof Error ? error.message : String(error));

/** @type {(number: number, digits?: number) => string} */
export const hexadecimal = (number, digits = 2) => number.toString(16).padStart(digits, "0");

/** @type {(count: number, thing: string) => string} */
export const counted = (count, thing) =>
  `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;

/** @type {(number: number, least: number, most: number) => number} */
export const clamp = (number, least, most) => Math.max(least, Math.min(most, number));
