// Drawing the charts of nvna_cal/web/charts.py with Plotly.
"use strict";

// Okabe and Ito's colours, as in the report.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const LIMIT = "#b02a12";
const GRID = "#dde2e8";

// A chart's room changes with what stands above and beside it, and not only with the window.
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.offsetParent) Plotly.Plots.resize(target);
});

// Draws each chart in a child of the container. The children are kept, so that a zoom outlasts the next sweep.
function drawCharts(container, charts, isLive = false) {
  while (container.children.length > charts.length) {
    resizing.unobserve(container.lastChild);
    Plotly.purge(container.lastChild);
    container.lastChild.remove();
  }
  charts.forEach((chart, position) => {
    const isNew = position >= container.children.length;
    const box = container.children[position] ?? container.appendChild(document.createElement("div"));
    if (box.dataset.kind) box.classList.remove(box.dataset.kind);
    box.classList.add("chart", (box.dataset.kind = chart.kind));
    const isSmith = chart.kind === "smith";
    const layout = { ...commonLayout(chart), ...(isSmith ? smithLayout(chart) : axesLayout(chart, isLive)) };
    const lines = chart.lines.map((line, index) => plotlyLine(line, index, isSmith));
    const extras = [
      ...(isSmith ? lines.map(startingDot) : []),
      ...(chart.limits ?? []).map(limitLine),
      ...(chart.dots ?? []).flatMap((dots, index) => (chart.lines[index].stored ? [] : markerDots(dots, lines[index]))),
    ].map((extra) => ({ ...extra, showlegend: false, hoverinfo: "skip" }));
    Plotly.react(box, [...lines, ...extras], layout, { displayModeBar: false, showTips: false });
    if (!isNew) return;
    resizing.observe(box);
    box.addEventListener("pointerdown", (event) => watchForClick(box, event));
  });
}

// A click asks for a marker, and a drag zooms. Plotly's own click is lost when the next sweep is drawn.
function watchForClick(box, down) {
  if (!down.target.matches(".nsewdrag") || down.button !== 0) return;
  const { left, width } = down.target.getBoundingClientRect();
  const { range: [low, high], type, title } = box.layout.xaxis;
  const along = low + ((high - low) * (down.clientX - left)) / width;
  const detail = `${Number((type === "log" ? 10 ** along : along).toPrecision(7))}${title.text}`;
  const onRelease = (up) => {
    const isClick = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 5;
    if (isClick) box.dispatchEvent(new CustomEvent("marker", { bubbles: true, detail }));
  };
  addEventListener("pointerup", onRelease, { once: true });
}

function plotlyLine({ colour, stored, ...line }, index, isSmith) {
  const color = COLOURS[(colour ?? index) % COLOURS.length];
  return {
    ...line,
    type: isSmith ? "scattersmith" : "scatter",
    mode: (line.x ?? line.real).length < 12 ? "lines+markers" : "lines",
    line: { color, width: stored ? 5 : 2.5, simplify: false },
    opacity: stored ? 0.3 : 1,
    marker: { color },
  };
}

function limitLine({ x, y }) {
  const mode = x[0] === x[1] ? "markers" : "lines";
  return { x, y: [y, y], mode, line: { color: LIMIT, width: 2, dash: "dash" }, marker: { color: LIMIT } };
}

function markerDots(dots, { type, marker }) {
  const text = (dots.x ?? dots.real).map((_, index) => String(index + 1));
  return { ...dots, type, text, mode: "markers+text", textposition: "top center", marker: { ...marker, size: 11, symbol: "diamond" } };
}

// An open and a short both run around the rim. A dot at the lowest frequency tells them apart.
function startingDot(line) {
  const marker = { ...line.marker, size: 13 };
  return { ...line, real: line.real.slice(0, 1), imag: line.imag.slice(0, 1), mode: "markers", marker };
}

function commonLayout(chart) {
  return {
    // Plotly takes some markup in a title, and a device may have any name.
    title: { text: chart.title.replaceAll("&", "&amp;").replaceAll("<", "&lt;"), x: 0.03, y: 1, yanchor: "top", pad: { t: 12 }, font: { size: 16 } },
    font: { family: "system-ui, sans-serif", size: 14, color: "#1b2430" },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    uirevision: chart.kind,
  };
}

function smithLayout({ lines }) {
  const axis = { gridcolor: GRID, linecolor: "#8a94a0", tickfont: { size: 11, color: "#66707c" } };
  return {
    smith: { bgcolor: "#fff", realaxis: axis, imaginaryaxis: axis },
    showlegend: lines.length > 1 && "colour" in lines[0],
    margin: { l: 36, r: 30, t: 50, b: 26 },
  };
}

function axesLayout(chart, isLive) {
  const axis = (text) => ({ title: { text, standoff: 4 }, gridcolor: GRID, zeroline: false, automargin: true });
  return {
    xaxis: { ...axis(chart.unit), type: chart.log ? "log" : "linear" },
    yaxis: { ...axis(chart.label), range: isLive ? steadyRange(chart) : undefined },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    margin: { l: 62, r: 18, t: 56, b: 44 },
  };
}

// Whole steps, because an axis that follows the noise would make a still trace jump.
function steadyRange(chart) {
  const levels = [...chart.lines.flatMap((line) => line.y), ...(chart.limits ?? []).map((limit) => limit.y)].filter(Number.isFinite);
  if (!levels.length) return undefined;
  const low = levels.reduce((a, b) => Math.min(a, b));
  const high = levels.reduce((a, b) => Math.max(a, b));
  const least = { decibels: 5, db: 0.2, phase: 5, vswr: 0.05, delay: 0.01 }[chart.kind];
  const step = Math.max(least, 10 ** Math.floor(Math.log10((high - low) / 2 || least)));
  return [step * Math.floor(low / step - 0.1), step * Math.ceil(high / step + 0.1)];
}
