// The files of this folder are joined into one script, which then calls enlivenCharts.

/** Lets every chart of the page be read by pointing, and those over time be zoomed. */
async function enlivenCharts() {
  const figures = [...document.querySelectorAll("figure[data-chart]")];
  const unpacked = await Promise.all(figures.map((figure) => unpack(figure.getAttribute("data-chart") ?? "")));
  /** By the start and length of the time axis. @type {Map<string, Zoom>} */
  const zooms = new Map();

  unpacked.forEach(({ timeline, spots }, i) => {
    const plot = /** @type {HTMLElement} */ (figures[i].querySelector(".plot"));
    const svg = /** @type {SVGSVGElement} */ (plot.querySelector("svg"));
    if (spots) enlivenSpots(plot, svg, spots);
    if (!timeline) return;

    const axis = `${timeline.from}+${timeline.span}`;
    const zoom = zooms.get(axis) ?? new Zoom(timeline.span);
    zooms.set(axis, zoom);
    const chart = new TimeChart(plot, svg, timeline, zoom);
    addButtons(chart);
    addKeys(chart);
    addMouse(chart);
    addTouch(chart);
    onLeave(plot, () => chart.read(null));
  });
}
