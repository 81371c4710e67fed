// @ts-check
// Builds elements. A string always becomes a text node, never markup.

/** @typedef {"ok" | "notice" | "warning" | "critical"} Level */
/**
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
 * Leaves unchanged text alone, so that it is not announced again or clicked in vain.
 * @param {HTMLElement} element
 * @param {string} text
 * @returns {void}
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Replaces only the children that differ, so that an operator's selection survives.
 * @param {Element} parent
 * @param {Element[]} children
 * @returns {void}
 */
export function fill(parent, children) {
  for (const [i, child] of children.entries()) {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  }
  while (parent.children.length > children.length) parent.lastElementChild?.remove();
}

/**
 * @param {string} label
 * @param {string} value
 * @returns {HTMLElement} an item of a list of figures
 */
export function figure(label, value) {
  return el("div", "", el("dt", "", label), el("dd", "", value));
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
 * @param {string} what
 * @returns {HTMLElement} a note of what the list leaves out, empty if nothing
 */
export function more(list, what) {
  const hidden = list.total - list.items.length;
  return el("p", "more", hidden > 0 ? `${hidden} more ${what} not shown.` : "");
}

/**
 * Keeps a card for each ID, so that its controls outlive an update.
 * @template {{id: string}} T
 * @param {HTMLElement} parent
 * @param {string} what
 * @param {(id: string) => {root: HTMLElement, show: (item: T) => void}} create
 * @returns {(list: List<T>) => void}
 */
export function cards(parent, what, create) {
  const [note, deck] = [el("div", ""), el("div", "")];
  parent.append(note, deck);
  /** @type {Map<string, ReturnType<typeof create>>} */
  const known = new Map();
  return (list) => {
    fill(note, [more(list, `${what} are no worse than these, and`)]);
    const wanted = new Set(list.items.map((item) => item.id));
    for (const [id, card] of known) {
      if (wanted.has(id)) continue;
      card.root.remove();
      known.delete(id);
    }
    for (const [i, item] of list.items.entries()) {
      const card = known.get(item.id) ?? create(item.id);
      known.set(item.id, card);
      if (deck.children[i] !== card.root) deck.insertBefore(card.root, deck.children[i] ?? null);
      card.show(item);
    }
  };
}
