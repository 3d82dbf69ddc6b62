// Draw the plots of the case that is shown, one at a time, so that the page stays responsive.

const PLOT_CONFIG = {
  displaylogo: false,
  responsive: true,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { scale: 2 },
};
const waiting = new Set();

function forDesign(part, at) {
  if (part === null || typeof part !== "object") return part;
  if (part.byDesign) return forDesign(part.byDesign[at], at);
  if (Array.isArray(part)) return part.map((each) => forDesign(each, at));
  return Object.fromEntries(Object.entries(part).map(([key, each]) => [key, forDesign(each, at)]));
}

// Ring the picked design, and fade those that the table's limits leave out.
function markFront(traces, grid) {
  const kept = new Set(grid.rows);
  for (const trace of [...traces]) {
    trace.marker.opacity = trace.customdata.map((design) => (kept.has(design) ? 1 : 0.15));
    for (const bars of [trace.error_x, trace.error_y].filter(Boolean)) {
      bars.array = bars.array.map((half, at) => (kept.has(trace.customdata[at]) ? half : 0));
    }
    const at = trace.customdata.indexOf(grid.picked);
    if (at < 0) continue;
    const marker = { symbol: "circle-open", size: 24, color: "#1d2733", line: { width: 2 } };
    traces.push({ x: [trace.x[at]], y: [trace.y[at]], mode: "markers", marker, hoverinfo: "skip", showlegend: false });
  }
}

function draw(plot) {
  waiting.delete(plot);
  const { figures, designs } = (plot.held ??= dataOf(plot));
  const grid = plot.closest(".case")?.querySelector(".grid")?.grid;
  const at = designs && grid ? Math.max(0, designs.indexOf(grid.picked)) : 0;
  if (designs && grid) plot.querySelector(".whose").textContent = ` · design ${designs[at]}`;
  const shown = plot.querySelector("select")?.selectedIndex ?? 0;
  const { data, layout } = forDesign(figures[shown], at);
  const isFront = plot.parentElement.matches(".chooser");
  if (isFront) {
    markFront(data, grid);
    layout.uirevision = `figure ${shown}`; // picking keeps the zoom
  }
  const canvas = plot.querySelector(".canvas");
  const isNew = !canvas.data;
  Plotly.react(canvas, data, layout, PLOT_CONFIG).then(() => (plot.dataset.drawn = waiting.has(plot) ? "" : "yes"));
  if (isNew && isFront) canvas.on("plotly_click", ({ points }) => grid.pick(points[0].customdata));
}

function drawSoon(plots) {
  const wasIdle = !waiting.size;
  for (const plot of plots) {
    plot.dataset.drawn = "";
    waiting.add(plot);
  }
  if (wasIdle) setTimeout(drawNext);
}

function drawNext() {
  const distance = (plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 3);
  for (const plot of waiting) if (!plot.offsetParent) waiting.delete(plot);
  const [nearest] = [...waiting].sort((a, b) => distance(a) - distance(b));
  if (waiting.size > 1) setTimeout(drawNext);
  if (nearest) draw(nearest);
}
