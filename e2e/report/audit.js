// @ts-check
// Checks that the tests run inside a report. Each returns a line for every fault that it finds.

/** @type {(selector: string, within?: ParentNode) => HTMLElement[]} */
function displayed(selector, within = document) {
  return /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]).filter((element) => element.checkVisibility());
}

/** @returns {string[]} the labels of charts that are tiny, off the screen or on top of each other */
function illegibleLabels() {
  const faults = [];
  for (const plot of displayed(".plot")) {
    const labels = displayed(".x, .y, .zone, .pin b", plot).filter((label) => label.textContent);
    for (const label of labels) {
      const box = label.getBoundingClientRect();
      const name = `${label.textContent} in ${plot.ariaLabel}`;
      const overlaps = (/** @type {HTMLElement} */ other) => {
        const { left, right, top, bottom } = other.getBoundingClientRect();
        return other !== label && left < box.right && box.left < right && top < box.bottom && box.top < bottom;
      };
      if (parseFloat(getComputedStyle(label).fontSize) < 10) faults.push(`tiny: ${name}`);
      if (box.left < 0 || box.right > innerWidth) faults.push(`off the screen: ${name}`);
      if (labels.some(overlaps)) faults.push(`overlapped: ${name}`);
    }
  }
  return faults;
}

/** @returns {string[]} the charts that show no data */
function emptyCharts() {
  const drawn = (/** @type {HTMLElement} */ plot) => plot.checkVisibility() && plot.offsetHeight > 100 && plot.querySelectorAll("path").length > 1;
  const plots = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".plot")]);
  return plots.filter((plot) => !drawn(plot)).map((plot) => `empty: ${plot.ariaLabel}`);
}

/** @returns {HTMLElement[]} all that the keyboard must reach, in the order of the page */
function controls() {
  return displayed("a, summary, button:enabled, .plot, .scroll, pre");
}

/**
 * @param {number} index
 * @returns {string[]} what is wrong if the focus is not plainly on that one of the controls
 */
function focusFaults(index) {
  const wanted = controls()[index];
  const name = wanted.ariaLabel ?? wanted.textContent;
  if (document.activeElement !== wanted) return [`Tab passes over ${name}`];
  return getComputedStyle(wanted).outlineStyle === "none" ? [`no outline on ${name}`] : [];
}
