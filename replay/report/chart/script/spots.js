// Lets bars, trees and maps be read by pointing.

/**
 * @param {HTMLElement} plot
 * @param {SVGSVGElement} svg
 * @param {Spots} spots
 */
function enlivenSpots(plot, svg, { list, first, byColumn }) {
  if (list.length === 0) return;
  const readout = new Readout(plot);
  /** The index of the spot that is shown. @type {number | null} */
  let current = null;

  /** Returns the function that finds a spot on the screen, as the page is laid out now. */
  const locator = () => {
    const { a, d, e, f } = svg.getScreenCTM() ?? new DOMMatrix();
    return (/** @type {Spot} */ spot) => ({ x: a * spot.x + e, y: d * spot.y + f });
  };

  const show = (/** @type {number} */ index) => {
    current = clamp(index, 0, list.length - 1);
    const spot = list[current];
    const { x, y } = locator()(spot);
    const box = plot.getBoundingClientRect();
    const color = spot.rows.at(-1)?.color ?? "";
    readout.show((x - box.left) / box.width, spot.title, spot.rows, [{ y: (box.bottom - y) / box.height, color }]);
  };

  const hide = () => {
    current = null;
    readout.hide();
  };

  const point = (/** @type {PointerEvent} */ event) => {
    const distances = list.map(locator()).map(({ x, y }) => Math.hypot(x - event.clientX, byColumn ? 0 : y - event.clientY));
    show(distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0));
  };

  const move = (/** @type {number} */ by) => show(current === null ? first : current + by);

  addToolbar(plot, { mouse: "Point to read values.", touch: "Touch to read values.", keys: "Left and right arrows read values; with Shift they go faster." }, []);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("pointermove", point);
  onLeave(plot, hide);
  onKeys(plot, {
    ArrowLeft: (stride) => move(-stride),
    ArrowRight: (stride) => move(stride),
    Home: () => show(0),
    End: () => show(list.length - 1),
    Escape: hide,
  });
}
