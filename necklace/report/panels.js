// Draws charts, and fields on a sample, with plotly.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

const LOOKS = {
  line: { mode: "lines" },
  dashed: { mode: "lines", dash: "dash" },
  dotted: { mode: "lines", dash: "dot" },
  steps: { mode: "lines", shape: "hvh" },
  joined: { mode: "lines+markers" },
  points: { mode: "markers" },
  rings: { mode: "markers", symbol: "circle-open" },
  peaks: { mode: "markers", symbol: "triangle-down", size: 10 },
};

function axisLayout(text, more) {
  const frame = { showline: true, mirror: true, linecolor: "#444", ticks: "outside" };
  const plain = { showgrid: false, zeroline: false, exponentformat: "e", automargin: true };
  return { title: { text, standoff: 6 }, ...frame, ...plain, ...more };
}

// Ticks cannot show twelve digits, so a narrow range is counted from a round number nearby.
function countedFrom(low, high, label) {
  const middle = (low + high) / 2;
  if (!(high - low < 1e-4 * Math.abs(middle))) return { origin: 0, label };
  const digits = Math.ceil(Math.log10(Math.abs(middle) / (high - low))) + 1;
  const origin = Number(middle.toPrecision(Math.min(digits, 17)));
  return { origin, label: `${label}, counted from ${String(origin).replace("-", "−")}` };
}

function verticalLine(x, color) {
  const line = { color, width: 1, dash: "dot" };
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line, layer: "below" };
}

function limits(ends, scale) {
  if (!ends) return {};
  if (ends.includes(null)) return { rangemode: ends[0] === 0 ? "tozero" : "normal" };
  return { range: scale === "log" ? ends.map(Math.log10) : ends };
}

function chartFigure(chart) {
  const { origin, label } = countedFrom(...(chart.xlim ?? [NaN, NaN]), chart.xlabel);
  const data = chart.curves.map(({ x, y, error, kind, colour: color, label: name }) => {
    const { mode, dash, shape, symbol, size = 6 } = LOOKS[kind];
    return {
      x: Array.from(x, (value) => value - origin),
      y: Array.from(y),
      error_y: { visible: Boolean(error), array: Array.from(error ?? []), color, thickness: 1 },
      mode,
      name,
      showlegend: Boolean(name),
      hovertemplate: "%{x:.7~g}, %{y:.3~g}",
      line: { color, dash, shape, width: 1.5 },
      marker: { color, symbol, size },
    };
  });
  const type = (scale) => (scale === "log" ? "log" : "linear");
  const xlim = limits(chart.xlim?.map((end) => end - origin), chart.xscale);
  const isCounted = chart.is_whole && data.every(({ x }) => x.at(-1) - x[0] < 12);
  const layout = {
    height: 50 + 90 * chart.height,
    xaxis: axisLayout(label, { type: type(chart.xscale), ...xlim, ...(isCounted && { dtick: 1 }) }),
    yaxis: axisLayout(chart.ylabel, { type: type(chart.yscale), ...limits(chart.ylim, chart.yscale) }),
    shapes: chart.lines.flatMap((xs) => Array.from(xs, (x) => verticalLine(x - origin, "#888"))),
  };
  return { data, layout };
}

function lineFigure(field) {
  const [left, right] = field.extent;
  const dx = (right - left) / field.shape[0];
  const value = (level) => (level ? field.top * ((level - 1) / field.steps) ** 2 : null);
  const y = Array.from(field.levels, value);
  const line = { color: field.colour, width: 1 };
  const cuts = field.boxes.map(([x0, x1, , , color], number) => {
    const [height, line] = [0.98 - 0.04 * (number % 2), { color, width: 1.5, dash: "dash" }];
    return { type: "line", x0, x1, yref: "paper", y0: height, y1: height, line };
  });
  const hovertemplate = "%{x:.5~g}, %{y:.2~g}<extra></extra>";
  const layout = {
    height: 190,
    xaxis: axisLayout(field.xlabel, { range: [left, right] }),
    yaxis: axisLayout(field.ylabel, { range: [0, 1.12 * field.top] }),
    shapes: [...field.centres.map(([x, , color]) => verticalLine(x, color)), ...cuts],
  };
  return { data: [{ x0: left + dx / 2, dx, y, mode: "lines", line, hovertemplate }], layout };
}

function mapFigure(field, width, colours) {
  const [left, right, bottom, top] = field.extent;
  const [columns, rows] = field.shape;
  const [dx, dy] = [(right - left) / columns, (top - bottom) / rows];
  const root = (level) => (level ? (level - 1) / field.steps : null);
  const z = Array.from({ length: rows }, (_, row) =>
    Array.from(field.levels.subarray(row * columns, (row + 1) * columns), root),
  );
  const tickvals = [0, 1];
  const ticktext = tickvals.map((value) => String(Number((field.top * value ** 2).toPrecision(2))));
  const title = { text: field.label, textangle: -90, showarrow: false, xanchor: "left", xshift: 18 };
  const image = {
    type: "heatmap",
    ...{ z, x0: left + dx / 2, dx, y0: bottom + dy / 2, dy, zmin: 0, zmax: 1 },
    colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]),
    colorbar: { tickvals, ticktext, thickness: 8, xpad: 2, ypad: 0, outlinewidth: 0 },
    hoverinfo: "skip",
  };
  const [x, y, color] = [0, 1, 2].map((entry) => field.centres.map((centre) => centre[entry]));
  const marker = { symbol: "circle-open", size: 15, color, line: { width: 2 } };
  const rings = { x, y, marker, mode: "markers", hoverinfo: "skip", cliponaxis: false };
  const shapes = field.boxes.map(([x0, x1, y0, y1, color]) => {
    return { type: "rect", x0, x1, y0, y1, line: { color, width: 1.5, dash: "dash" } };
  });
  if (field.ticks) {
    const line = { color: "#bbb", width: 1, dash: "dot" };
    shapes.push({ type: "line", x0: left, x1: right, y0: field.seam, y1: field.seam, line });
  }
  const ratio = (top - bottom) / (right - left);
  const isToScale = ratio >= 0.25 && ratio <= 4;
  const yaxis = {
    ...(isToScale && { scaleanchor: "x" }),
    ...(field.ticks && { tickvals: Array.from(field.ticks[0]), ticktext: field.ticks[1] }),
  };
  const layout = {
    height: 90 + Math.min(Math.max((width - 100) * ratio, 90), 380),
    plot_bgcolor: "#e6e6e6",
    annotations: [{ ...title, xref: "paper", yref: "paper", x: 1, y: 0.5 }],
    xaxis: axisLayout(field.xlabel, { range: [left, right], constrain: "domain" }),
    yaxis: axisLayout(field.ylabel, { range: [bottom, top], constrain: "domain", ...yaxis }),
    shapes,
  };
  return { data: [image, rings], layout };
}

// Fills a new grid in `parent`. A first panel that has its row to itself spans all the columns.
async function drawPanels(parent, rows, colours, isWanted = () => true) {
  const grid = element(parent, "div", "", "panels");
  const columns = Math.max(1, ...rows.map((row) => row.length));
  grid.style.gridTemplateColumns = `repeat(${columns}, minmax(270px, 1fr))`;
  for (const [number, row] of rows.entries()) {
    const cells = row.map(() => element(grid, "div"));
    cells[0].style.gridColumn = number === 0 && row.length === 1 ? "1 / -1" : "1";
    for (const [column, panel] of row.entries()) {
      const figure = { chart: chartFigure, line: lineFigure, map: mapFigure }[panel.kind];
      const { data, layout } = figure(panel, cells[column].clientWidth, colours);
      cells[column].dataset.panel = panel.name;
      cells[column].style.height = `${layout.height}px`;
      await Plotly.newPlot(cells[column], data, {
        title: { text: panel.title, font: { size: 12 }, yref: "container", y: 1, pad: { t: 16 } },
        font: { size: 11 },
        margin: { l: 46, r: panel.kind === "map" ? 54 : 12, t: panel.title ? 40 : 28, b: 42 },
        legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
        showlegend: data.some((trace) => trace.showlegend),
        ...layout,
      }, { ...CONFIG, ...(panel.kind !== "chart" && { displayModeBar: false }) });
    }
    await new Promise(setTimeout); // shows this row, and lets a click on another come through
    if (!isWanted()) return;
  }
}
