// Draws the plots one by one, those in view first, and zooms all time plots together.
"use strict";
(async () => {
  const page = JSON.parse(document.getElementById("figures").textContent);
  const arrays = page.arrays.map(([kind, text]) => {
    const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
    return new (kind === "f4" ? Float32Array : Float64Array)(bytes.buffer);
  });
  const unpack = (figure) =>
    JSON.parse(JSON.stringify(figure), (_, node) => (node?.packed >= 0 ? arrays[node.packed] : node));
  // Given numbers, plotly.js would move them into the time zone of whoever opens the page.
  const toIsoDates = (times) => Array.from(times, (ms) => (Number.isFinite(ms) ? new Date(ms).toISOString() : null));
  const pause = () => new Promise((resume) => setTimeout(resume));
  const style = () => ({
    margin: { l: 64, r: 16, t: 28, b: 42 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3e4c59" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemsizing: "constant", tracegroupgap: 0 },
    hoverlabel: { namelength: -1 },
  });
  const config = {
    responsive: true,
    displaylogo: false,
    doubleClick: "reset",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  };

  const distance = ({ element }) => Math.abs(element.getBoundingClientRect().top - innerHeight / 3);
  const timePlots = [];
  let latestZoom = 0;
  async function syncZoom(change) {
    const ends = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (ends[0] === undefined) return;
    const thisZoom = ++latestZoom;
    for (const { element, axis } of [...timePlots].sort((a, b) => distance(a) - distance(b))) {
      if (thisZoom !== latestZoom) return;
      const isWhole = ends.every((end, side) => end === axis.range[side]);
      const ticks = axis.tickvals && {
        "xaxis.tickmode": isWhole ? "array" : "auto",
        "xaxis.tickformat": isWhole ? axis.tickformat : "",
      };
      // Unlike relayout, update raises no event that would call syncZoom again.
      await Plotly.update(element, {}, { "xaxis.range": [...ends], ...ticks });
      await pause();
    }
  }

  const undrawn = [...document.querySelectorAll(".plot")].map((element, index) => ({ element, index }));
  async function draw({ element, index }) {
    const { data, layout, isTime } = unpack(page.figures[index]);
    if (isTime) data.forEach((trace) => (trace.x = toIsoDates(trace.x)));
    if (layout.height) element.style.height = `${layout.height}px`;
    await Plotly.newPlot(element, data, { ...style(), ...layout }, config);
    if (isTime) {
      timePlots.push({ element, axis: page.figures[index].layout.xaxis });
      element.on("plotly_relayout", syncZoom);
    }
  }
  addEventListener("beforeprint", () => undrawn.splice(0).forEach(draw)); // printing does not wait
  while (undrawn.length) {
    await draw(undrawn.sort((a, b) => distance(a) - distance(b)).shift());
    await pause();
  }
  document.body.dataset.drawn = "all";
})();
