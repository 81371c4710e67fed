// @ts-check
// What the cards have in common: a header with a state, and a button that shows the card's notes.

import { el, fill, more, setText } from "./dom.js";

/**
 * Returns a button that shows and hides every note inside root. Whether they are shown is kept on root,
 * so it outlasts the notes themselves, which each new state may replace.
 * @param {HTMLElement} root
 * @param {string} name of what is explained, for a screen reader
 * @returns {HTMLButtonElement}
 */
export function explainButton(root, name) {
  const button = el("button", "explain", "Explain");
  button.ariaLabel = `Explain ${name}`;
  button.ariaExpanded = "false";
  button.addEventListener("click", () => {
    const shown = root.classList.toggle("explained");
    button.ariaExpanded = String(shown);
  });
  return button;
}

/** A Card is the frame of one fleet, feeder or the like. Its owner appends figures and charts to root. */
export class Card {
  /**
   * @param {string} title
   * @param {string} intro a note on what such a thing is
   */
  constructor(title, intro) {
    this.root = el("section", "card");
    this.badge = el("span", "badge");
    this.about = el("span", "muted");
    this.explanation = el("p", "explanation");
    this.buttons = el("div", "buttons", explainButton(this.root, title));
    this.figures = el("dl", "figures");
    const header = el("header", "", el("div", "title", el("h2", "", title), this.badge, this.about), this.buttons);
    this.root.append(header, this.explanation, el("p", "note", intro), this.figures);
  }

  /**
   * @param {{level: import("./dom.js").Level, state: string, about?: string, explanation: string}} head
   * @param {HTMLElement[]} figures
   * @returns {void}
   */
  show({ level, state, about = "", explanation }, figures) {
    for (const name of ["ok", "notice", "warning", "critical"]) this.root.classList.toggle(name, name === level);
    setText(this.badge, state);
    setText(this.about, about);
    setText(this.explanation, explanation);
    fill(this.figures, figures);
  }
}

/**
 * Keeps a card for each item of a list. The list comes worst first, but a card that is on the page stays where
 * it is. If it moved, it would lose the keyboard's focus, and another fleet's Pause could slide under a finger.
 * @template {{id: string}} T
 * @param {HTMLElement} parent
 * @param {string} plural what the items are, such as "fleets"
 * @param {(id: string) => {root: HTMLElement, show: (item: T) => void}} create
 * @returns {(list: import("./dom.js").List<T>) => void}
 */
export function deck(parent, plural, create) {
  const [overflow, holder] = [el("div", ""), el("div", "")];
  overflow.tabIndex = -1;
  parent.append(overflow, holder);
  /** @type {Map<string, ReturnType<typeof create>>} */
  const cards = new Map();
  return (list) => {
    fill(overflow, [more(list, plural, "None is in a worse state than these. The filter above finds any of them.")]);
    const wanted = new Set(list.items.map((item) => item.id));
    for (const [id, card] of cards) {
      if (wanted.has(id)) continue;
      // The focus goes to the sentence that says where the card has gone.
      if (card.root.contains(document.activeElement)) overflow.focus();
      card.root.remove();
      cards.delete(id);
    }
    for (const [i, item] of list.items.entries()) {
      const card = cards.get(item.id) ?? create(item.id);
      if (!cards.has(item.id)) holder.insertBefore(card.root, holder.children[i] ?? null);
      cards.set(item.id, card);
      card.show(item);
    }
  };
}
