// T over the window. Each view is sampled anew, so that it is quick at any zoom and hides no peak.

const VERDICTS = {
  confirmed: { color: "#009E73", symbol: "diamond", name: "confirmed necklace" },
  unconfirmed: { color: "#D55E00", symbol: "diamond", name: "unconfirmed necklace" },
  rejected: { color: "#999999", symbol: "x-thin-open", name: "rejected" },
};
const STEPS = 1500; // across the view

function firstAtLeast(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The slope at a point, limited so that the cubics never overshoot (Steffen's method).
function slopeAt(x, y, i) {
  const [before, after] = [x[i] - x[i - 1], x[i + 1] - x[i]];
  const [left, right] = [(y[i] - y[i - 1]) / before, (y[i + 1] - y[i]) / after];
  if (!Number.isFinite(left + right)) return [left, right].find(Number.isFinite) ?? 0;
  const mean = (left * after + right * before) / (before + after);
  const least = Math.min(Math.abs(left), Math.abs(right), Math.abs(mean) / 2);
  return (Math.sign(left) + Math.sign(right)) * least;
}

// Pairs of x and y: the extremes within each step where points are dense, and cubics between
// them where they are sparse.
function sampled(x, y, low, high) {
  const step = (high - low) / STEPS;
  const last = Math.min(firstAtLeast(x, high), x.length - 1);
  const points = [];
  for (let i = Math.max(firstAtLeast(x, low) - 1, 0); i <= last; i++) {
    let [least, most] = [i, i];
    for (const end = x[i] + step; i < last && x[i + 1] < end; ) {
      if (y[++i] < y[least]) least = i;
      if (y[i] > y[most]) most = i;
    }
    for (const j of new Set([Math.min(least, most), Math.max(least, most), i])) points.push([x[j], y[j]]);
    if (i === last || !Number.isFinite(y[i] + y[i + 1])) continue;
    const [size, rise] = [x[i + 1] - x[i], y[i + 1] - y[i]];
    const [first, second] = [slopeAt(x, y, i) * size - rise, slopeAt(x, y, i + 1) * size - rise];
    const [start, stop] = [Math.max(x[i], low - step), Math.min(x[i + 1], high + step)];
    for (let k = 1; k < (stop - start) / step - 0.5; k++) {
      const t = (start + k * step - x[i]) / size;
      points.push([start + k * step, y[i] + t * (rise + (1 - t) * ((1 - t) * first - t * second))]);
    }
  }
  return points;
}

class SpectrumView {
  constructor(data, choose) {
    Object.assign(this, { data, choose, plot: byId("spectrum-plot"), chosen: null });
    const resolved = [...data.poles.keys()].filter((i) => data.resolved[i]);
    const narrowest = resolved.reduce((a, b) => (data.widths[b] < data.widths[a] ? b : a), resolved[0]);
    byId("narrowest").disabled = !resolved.length;
    byId("narrowest").onclick = () => this.showResonance(narrowest);
    byId("whole").onclick = () => this.show(...data.window);
    byId("wider").onclick = () => this.showAround((this.low + this.high) / 2, 2.5 * (this.high - this.low));
    byId("logarithmic").onchange = () => this.show(this.low, this.high);
  }

  async start() {
    await this.show(...this.data.window);
    this.plot.on("plotly_doubleclick", () => this.show(...this.data.window));
    this.plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
      this.show(...this.plot.layout.xaxis.range.map((end) => end + this.origin));
    });
    this.plot.on("plotly_click", ({ points: [point] }) => {
      if (point.data.meta === "resonances") this.showResonance(point.customdata[0]);
      if (point.data.meta === "candidates") this.choose(point.customdata);
    });
  }

  showAround(middle, reach) {
    return this.show(middle - reach, middle + reach);
  }

  showResonance(i) {
    return this.showAround(this.data.poles[i], 6 * this.data.widths[i]);
  }

  showCandidate(row) {
    const [low, high] = [this.data.candidates.low[row], this.data.candidates.high[row]];
    this.chosen = row;
    return this.showAround((low + high) / 2, 4 * (high - low));
  }

  show(from, to) {
    const { window: [first, last], x, logs, label: name } = this.data;
    const finest = 2e-14 * Math.max(Math.abs(first), Math.abs(last));
    const size = Math.min(Math.max(Math.abs(to - from), finest), last - first);
    const low = Math.max(first, Math.min((from + to - size) / 2, last - size));
    const high = low + size;
    const { origin, label } = countedFrom(low, high, name);
    Object.assign(this, { low, high, origin });

    const isLog = byId("logarithmic").checked;
    const points = sampled(x, logs, low, high);
    const y = points.map(([, log]) => (isLog ? log / Math.LN10 : Math.exp(log)));
    const seen = y.filter((value, i) => Number.isFinite(value) && points[i][0] >= low && points[i][0] <= high);
    const [least, most] = seen.length ? [isLog ? Math.min(...seen) : 0, Math.max(...seen)] : [0, 1];
    const margin = 0.13 * (most - least || 1);
    const digits = Math.min(17, 5 + Math.ceil(Math.log10(1 + Math.abs(low) / size)));
    const curve = {
      x: points.map(([place]) => place - origin),
      y: y.map((value) => (Number.isFinite(value) ? value : null)),
      text: points.map(([place, log]) => `${place.toPrecision(digits)}<br>${transmissionText(log)}`),
      ...{ mode: "lines", line: { color: "#222", width: 1.1, simplify: false }, hoverinfo: "text", showlegend: false },
    };
    const layout = {
      font: { size: 12 },
      margin: { l: 64, r: 16, t: 28, b: 46 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" },
      showlegend: true,
      xaxis: axisLayout(label, { range: [low - origin, high - origin] }),
      yaxis: axisLayout(isLog ? "log<sub>10</sub> <i>T</i>" : "transmission <i>T</i>", {
        range: [least - margin, most + margin],
        fixedrange: true,
      }),
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    };
    const config = { ...CONFIG, scrollZoom: true, doubleClick: false, modeBarButtons: [["zoom2d", "pan2d", "toImage"]] };
    return Plotly.react(this.plot, [curve, ...this.ticks(), ...this.bands()], layout, config);
  }

  // One tick in each step is all that the eye can tell apart.
  sparse(indices, placeOf) {
    const stepOf = (i) => Math.floor((placeOf(i) - this.low) / (this.high - this.low) * STEPS / 2);
    return indices.filter((i, k) => !k || stepOf(i) !== stepOf(indices[k - 1]));
  }

  markers(indices, placeOf, height, more) {
    const x = indices.map((i) => placeOf(i) - this.origin);
    return { x, y: x.map(() => height), yaxis: "y2", mode: "markers", ...more };
  }

  ticks() {
    const { poles, widths, resolved } = this.data;
    const inside = [...poles.keys()].slice(firstAtLeast(poles, this.low), firstAtLeast(poles, this.high));
    return [["too narrow to resolve", "#E69F00"], ["resonance", "#0072B2"]].map(([name, color], kind) => {
      const shown = this.sparse(inside.filter((i) => resolved[i] === kind), (i) => poles[i]);
      return this.markers(shown, (i) => poles[i], 0.04, {
        name,
        meta: "resonances",
        marker: { color, symbol: "line-ns-open", size: 9 },
        customdata: shown.map((i) => [i, String(poles[i]), widths[i].toExponential(2)]),
        hovertemplate: "%{customdata[1]}<br>width %{customdata[2]}<extra></extra>",
      });
    });
  }

  bands() {
    const { low, high, verdicts } = this.data.candidates;
    const middle = (row) => (low[row] + high[row]) / 2;
    const inside = [...low.keys()].filter((row) => high[row] >= this.low && low[row] <= this.high);
    return Object.entries(VERDICTS).flatMap(([verdict, { color, symbol, name }]) => {
      const rows = this.sparse(inside.filter((row) => verdicts[row] === verdict), middle);
      const isWide = (row) => high[row] - low[row] > (this.high - this.low) / STEPS;
      const shaded = rows.filter((row) => isWide(row) && (verdict !== "rejected" || row === this.chosen));
      const ends = (row) => [Math.max(low[row], this.low), Math.min(high[row], this.high)];
      const spans = {
        x: shaded.map(ends).flatMap(([a, b]) => [...[a, a, b, b].map((end) => end - this.origin), null]),
        y: shaded.flatMap(() => [0, 1, 1, 0, null]),
        ...{ yaxis: "y2", mode: "none", fill: "toself", fillcolor: `${color}30`, hoverinfo: "skip" },
        ...{ legendgroup: verdict, showlegend: false },
      };
      const marks = this.markers(rows, middle, verdict === "rejected" ? 0.92 : 0.965, {
        name,
        legendgroup: verdict,
        meta: "candidates",
        marker: { color, symbol, size: verdict === "rejected" ? 6 : 9 },
        customdata: rows,
        hovertemplate: `row %{customdata}: ${verdict}<extra></extra>`,
      });
      return [spans, marks];
    });
  }
}

function transmissionText(log) {
  return log < -700 && log > -Infinity ? `ln T = ${log.toPrecision(5)}` : `T = ${Math.exp(log).toPrecision(3)}`;
}
