// Draw one series of a chart. `px` and `py` turn values into pixels.

import { svg } from "./dom.js";

const at = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

/** Runs of indices to join. Along time, a line breaks where points are missing for several steps. */
function runs(series, timed) {
  const known = series.x.map((_, i) => i).filter((i) => Number.isFinite(series.y[i]));
  const steps = known.slice(1).map((i, k) => series.x[i] - series.x[known[k]]);
  const usual = [...steps].sort((a, b) => a - b)[Math.floor((steps.length - 1) * 0.75)];
  const found = [];
  known.forEach((i, k) => {
    if (k === 0 || (timed && steps[k - 1] > 3 * usual)) found.push([]);
    found.at(-1).push(i);
  });
  return found;
}

const SHAPES = {
  line: ({ x, y }, parts, px, py) =>
    parts.map((run) => `M${run.map((i) => at(px(x[i]), py(y[i]))).join("L")}h0`),
  dots: ({ x, y }, parts, px, py) => parts.flat().map((i) => `M${at(px(x[i]), py(y[i]))}h0`),
  band: ({ x, y, low }, parts, px, py) =>
    parts.map((run) => {
      const edge = (values) => run.map((i) => at(px(x[i]), py(values[i] ?? y[i])));
      return `M${[...edge(y), ...edge(low).reverse()].join("L")}Z`;
    }),
  bars: ({ x, y, width }, parts, px, py) =>
    parts.flat().map((i) => {
      const half = Math.min(28, 0.38 * (px(x[i] + width) - px(x[i])));
      return `M${at(px(x[i]) - half, py(0))}V${py(y[i])}h${2 * half}V${py(0)}Z`;
    }),
};

export function mark(series, timed, px, py) {
  const d = SHAPES[series.kind](series, runs(series, timed), px, py).join("");
  return svg("path", { d, class: `mark ${series.kind} ${series.color} ${series.dashed ? "dashed" : ""}` });
}
