// @ts-check
// Checks that the tests run inside the dashboard's page. Each returns a line for every fault that it finds.

/**
 * @param {string} selector
 * @returns {Element[]} those that are displayed
 */
function visible(selector) {
  return [...document.querySelectorAll(selector)].filter((element) => element.checkVisibility());
}

/** @returns {string[]} the figures, charts and cards that show no note on what they are */
function unexplained() {
  /** @type {(element: Element) => boolean} */
  const hasNote = (element) => [...element.querySelectorAll(":scope > .note")].some((note) => note.checkVisibility() && note.textContent);
  return visible(".figures > div, figure, .card").filter((element) => !hasNote(element)).map((element) => `no note: ${element.textContent}`);
}

/** @returns {string[]} the controls that are too small for a finger */
function smallTargets() {
  const LEAST_PX = 44;
  return visible("button, input, svg").flatMap((control) => {
    const { width, height } = control.getBoundingClientRect();
    return Math.min(width, height) < LEAST_PX ? [`${control.ariaLabel} is ${width} by ${height} px`] : [];
  });
}

/** @returns {string[]} the labels of charts that are tiny, cut off, or on top of each other */
function illegibleLabels() {
  const LEAST_PX = 12;
  return visible("svg").flatMap((chart) => {
    const frame = chart.getBoundingClientRect();
    const labels = [...chart.querySelectorAll("text")];
    const boxes = labels.map((label) => label.getBoundingClientRect());
    return labels.filter((label, i) => {
      const box = boxes[i];
      const tiny = parseFloat(getComputedStyle(label).fontSize) < LEAST_PX;
      const cutOff = box.left < frame.left || box.right > frame.right;
      const overlaps = boxes.some((other, j) => j !== i &&
        other.left < box.right && box.left < other.right && other.top < box.bottom && box.top < other.bottom);
      return tiny || cutOff || overlaps;
    }).map((label) => `${chart.ariaLabel}: the label ${label.textContent} is illegible`);
  });
}

/** @returns {string[]} the texts with less contrast than the 4.5 to 1 of WCAG level AA */
function faintTexts() {
  const canvas = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true }));
  /** Paints a colour over the earlier ones, and returns the relative luminance. @type {(colour: string) => number} */
  const paint = (colour) => {
    canvas.fillStyle = colour;
    canvas.fillRect(0, 0, 1, 1);
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255)
      .map((v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  /** Paints the backgrounds from the page's down to the element's. @type {(element: Element) => number} */
  const paintBehind = (element) => {
    if (element.parentElement) paintBehind(element.parentElement);
    return paint(getComputedStyle(element).backgroundColor);
  };
  /** @type {(element: Element) => boolean} */
  const hasText = (element) => [...element.childNodes].some((node) => node instanceof Text && node.data.trim());
  return visible("body *").filter(hasText).flatMap((element) => {
    const style = getComputedStyle(element);
    const behind = paintBehind(element);
    const ink = paint(element instanceof SVGElement ? style.fill : style.color);
    const contrast = (Math.max(ink, behind) + 0.05) / (Math.min(ink, behind) + 0.05);
    return contrast < 4.5 ? [`"${element.textContent}" has a contrast of ${contrast.toFixed(2)}`] : [];
  });
}
