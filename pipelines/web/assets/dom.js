// @ts-check
// Builds elements. A string always becomes a text node, never markup.

/** @typedef {"ok" | "notice" | "warning" | "critical"} Level */
/** @typedef {{effect?: string, action?: string}} Advice what a problem means for the devices, and what to do next */
/**
 * The first items of a collection that may be too long to show.
 * @template T
 * @typedef {{items: T[], total: number}} List
 */

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {string} tag of an SVG element
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 * @returns {SVGElement}
 */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Leaves unchanged text alone. Replacing it would make a screen reader say it again, and could swallow a click.
 * @param {HTMLElement} element
 * @param {string} text
 * @returns {void}
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Replaces only the children that differ, so that text which an operator has selected stays selected.
 * The children must hold nothing that takes the focus, which would be lost with them.
 * @param {Element} parent
 * @param {Element[]} children
 * @returns {void}
 */
export function fill(parent, children) {
  for (const node of [...parent.childNodes]) {
    if (node instanceof Text) node.remove(); // a placeholder in index.html
  }
  for (const [i, child] of children.entries()) {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  }
  while (parent.children.length > children.length) parent.lastElementChild?.remove();
}

/**
 * @param {string} text
 * @returns {HTMLElement} a paragraph that is hidden until the card's Explain button is pressed
 */
export function note(text) {
  return el("p", "note", text);
}

/**
 * @param {Advice} advice
 * @returns {HTMLElement[]}
 */
export function adviceLines({ effect, action }) {
  const lines = [];
  if (effect) lines.push(el("p", "", el("b", "", "What it means: "), effect));
  if (action) lines.push(el("p", "", el("b", "", "What to do: "), action));
  return lines;
}

/**
 * @param {string} label
 * @param {string} value
 * @param {string} meaning a note for someone who has not read the manual
 * @returns {HTMLElement} an item of a list of figures
 */
export function figure(label, value, meaning) {
  return el("div", "", el("dt", "", label), el("dd", "value", value), el("dd", "note", meaning));
}

/**
 * @param {Node | string} left
 * @param {Node} right
 * @param {...Node} below
 * @returns {HTMLElement} a row of a side panel
 */
export function row(left, right, ...below) {
  return el("div", "row", el("div", "line", left, right), ...below);
}

/**
 * @param {List<unknown>} list
 * @param {string} plural what the items are
 * @param {string} [remark] on those that are left out
 * @returns {HTMLElement} a sentence on what the list leaves out, or an empty paragraph if it is whole
 */
export function more(list, plural, remark = "") {
  const whole = list.total <= list.items.length;
  return el("p", "more", whole ? "" : `Showing ${list.items.length} of ${list.total} ${plural}. ${remark}`);
}
