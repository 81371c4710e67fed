// The box and the marks that show what is pointed at.

/**
 * Makes an element. Text stays text, whatever a fleet or a bus is called.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @typedef {{y: number, color: string}} Dot A mark on a series. Its y is from 0 at the bottom to 1 at the top. */

class Readout {
  /** @param {HTMLElement} plot */
  constructor(plot) {
    this.marks = element("div", "marks");
    this.box = element("div", "readout");
    this.box.setAttribute("aria-live", "polite");
    plot.append(this.marks, this.box);
  }

  /**
   * @param {number} x From 0 at the plot's left edge to 1 at its right.
   * @param {string} title
   * @param {Row[]} rows
   * @param {Dot[]} dots
   */
  show(x, title, rows, dots) {
    this.marks.style.left = `${100 * x}%`;
    this.marks.replaceChildren(
      ...dots.map((dot) => {
        const mark = element("i", "");
        mark.style.bottom = `${100 * dot.y}%`;
        mark.style.background = dot.color;
        return mark;
      }),
    );
    this.box.replaceChildren(
      element("p", "title", title),
      ...rows.map((row) => {
        const swatch = element("i", "");
        swatch.style.background = row.color;
        return element("p", "", swatch, `${row.name} `, element("b", "", row.value));
      }),
    );
    // The box keeps to the far side of the plot, clear of what is pointed at.
    this.box.classList.toggle("leftward", x > 0.5);
    this.marks.classList.add("shown");
  }

  hide() {
    this.box.replaceChildren();
    this.marks.classList.remove("shown");
  }
}

/**
 * Makes a plot a stop of the Tab key, and puts a bar with help and buttons under it.
 * @param {HTMLElement} plot
 * @param {{mouse: string, touch: string, keys: string}} help How to use the plot. The style sheet picks one.
 * @param {HTMLElement[]} controls
 */
function addToolbar(plot, help, controls) {
  plot.tabIndex = 0;
  // This role makes a screen reader pass the arrow keys on.
  plot.setAttribute("role", "application");
  plot.setAttribute("aria-description", help.keys);
  const hints = Object.entries(help).map(([input, text]) => element("span", `hint ${input}`, text));
  plot.after(element("div", "toolbar", ...controls, ...hints));
}

/**
 * Calls the action of a pressed key. Other keys, and the browser's own shortcuts, are left alone.
 * @param {HTMLElement} plot
 * @param {Record<string, (stride: number) => void>} actions By key. The stride is larger while Shift is held.
 */
function onKeys(plot, actions) {
  plot.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event.shiftKey ? 20 : 1);
  });
}

/**
 * Calls leave when the reader moves on from a plot. A finger that is lifted doesn't count, since the
 * values can only be read once it is out of the way.
 * @param {HTMLElement} plot
 * @param {() => void} leave
 */
function onLeave(plot, leave) {
  plot.addEventListener("blur", leave);
  plot.addEventListener("pointercancel", leave);
  plot.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") leave();
  });
  document.addEventListener("pointerdown", (event) => {
    if (!event.composedPath().includes(plot)) leave();
  });
}
