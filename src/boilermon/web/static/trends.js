// Stacked trends on one time axis, in the plant's time zone. A chart with no data is left out.
"use strict";

const CHARTS = [
  { title: "Waterwall efficiency ψ", field: "psi", reference: "psi_clean", weight: 3 },
  { title: "Cleanliness ξ<sub>U</sub>", field: "xi_u", weight: 4 },
  { title: "Efficiency, % of LHV", field: "efficiency", scale: 100, weight: 2 },
  { title: "Load, %", field: "load", scale: 100, weight: 1.5 },
  { title: "Header fatigue used, %", field: "fatigue_usage", scale: 100, weight: 2, spare: true },
  { title: "Tube metal, °C", field: "t_metal_c", weight: 2, spare: true },
];
// Muted, so that none can be taken for an alarm.
const INKS = ["#1d2328", "#2f6690", "#4f8a6b", "#7d6b9e", "#8a7355", "#6fa8c0", "#8b949b"];
const FIELDS = CHARTS.flatMap((c) => [c.field, `${c.field}_u95`, c.reference ?? []].flat());
const plantTime = new Intl.DateTimeFormat("sv-SE", {
  timeZone: document.body.dataset.zone, dateStyle: "short", timeStyle: "medium",
});
let hours = 8;

// A break is put wherever rows are missing, so that no line is drawn across an outage.
function points(asset, everyS, read) {
  const x = [], y = [];
  let before = null;
  asset.time.forEach((stamp, row) => {
    const time = new Date(stamp);
    if (before && time - before > 2500 * everyS) { x.push(x.at(-1)); y.push(null); }
    x.push((asset.local ??= [])[row] ??= plantTime.format(time));
    y.push(read(row));
    before = time;
  });
  return { x, y };
}

// One closed outline for each unbroken stretch.
function band(upper, lower) {
  const x = [], y = [];
  let stretch = [];
  [...upper.y, null].forEach((value, i) => {
    if (value !== null) return stretch.push(i);
    const back = [...stretch].reverse();
    x.push(...stretch.map((j) => upper.x[j]), ...back.map((j) => lower.x[j]), null);
    y.push(...stretch.map((j) => upper.y[j]), ...back.map((j) => lower.y[j]), null);
    stretch = [];
  });
  return { x, y, fill: "toself", fillcolor: "#1d232818", mode: "none", hoverinfo: "skip" };
}

function tracesOf(chart, data) {
  const assets = data.assets.filter((a) => a.fields[chart.field]?.some((v) => v !== null));
  const names = [...new Set(assets.map((a) => a.asset))];
  return assets.flatMap((asset) => {
    const spread = asset.fields[`${chart.field}_u95`];
    const of = (field, side = 0) => points(asset, data.every_s, (row) => {
      const value = asset.fields[field][row];
      if (value === null || (side && spread[row] === null)) return null;
      return (value + (side && side * spread[row])) * (chart.scale ?? 1);
    });
    const line = { color: INKS[names.indexOf(asset.asset) % INKS.length], width: 1.5 };
    const isAlone = asset.kind === "boiler";
    const traces = [{ ...of(chart.field), mode: "lines", line, name: isAlone ? chart.field : asset.asset, showlegend: !isAlone }];
    if (isAlone && spread) traces.unshift({ ...band(of(chart.field, 1), of(chart.field, -1)), showlegend: false });
    if (asset.fields[chart.reference]) {
      traces.push({ ...of(chart.reference), mode: "lines", name: "clean", line: { ...line, width: 1, dash: "dot" }, showlegend: true });
    }
    return traces;
  });
}

function draw(data) {
  const all = CHARTS.map((chart) => ({ ...chart, traces: tracesOf(chart, data) })).filter((c) => c.traces.length);
  const charts = all.some((c) => !c.spare) ? all.filter((c) => !c.spare) : all;
  const area = document.getElementById("charts");
  if (!charts.length) return Plotly.purge(area);
  const axis = { gridcolor: "#d5d8db", zeroline: false, fixedrange: true };
  const layout = {
    margin: { l: 48, r: 12, t: 4, b: 36 }, paper_bgcolor: "#0000", plot_bgcolor: "#f6f7f7",
    font: { family: "system-ui, sans-serif", size: 12, color: "#59636b" }, hovermode: "x", annotations: [],
    xaxis: { ...axis, type: "date", anchor: `y${charts.length > 1 ? charts.length : ""}` },
  };
  const total = charts.reduce((sum, chart) => sum + chart.weight, 0);
  const heading = 28 / area.clientHeight;
  let top = 1;
  const traces = charts.flatMap((chart, i) => {
    const n = i ? i + 1 : "", bottom = Math.max(top - chart.weight / total, 0), y = top - heading;
    layout[`yaxis${n}`] = { ...axis, domain: [bottom, y], hoverformat: ".4~g", nticks: Math.round(1.5 * chart.weight + 1) };
    layout[`legend${n}`] = { orientation: "h", x: 1, xanchor: "right", y, yanchor: "bottom", bgcolor: "#0000" };
    layout.annotations.push({ text: chart.title, xref: "paper", yref: "paper", x: 0, y, xanchor: "left", yanchor: "bottom", showarrow: false, font: { color: "#1d2328", size: 13 } });
    top = bottom;
    return chart.traces.map((trace) => ({ ...trace, yaxis: `y${n}`, legend: `legend${n}` }));
  });
  Plotly.react(area, traces, { ...layout, showlegend: true, uirevision: 1 }, { displayModeBar: false, responsive: true });
}

async function refreshTrends() {
  try {
    const answer = await fetch(`api/v1/trends?hours=${hours}&fields=${FIELDS}`, { signal: AbortSignal.timeout(10000) });
    draw(await answer.json());
  } catch (error) {
    console.warn(error); // live.js tells the operator
  }
}

const buttons = document.querySelectorAll("[data-hours]");
for (const button of buttons) {
  button.addEventListener("click", () => {
    hours = Number(button.dataset.hours);
    buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
    refreshTrends();
  });
}
(async function keepDrawing() {
  await refreshTrends();
  setTimeout(keepDrawing, 2000);
})();
