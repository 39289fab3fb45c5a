// A chart in SVG, which needs no inline style and draws time on a site's clock.

import { fill, h, svg } from "./dom.js";
import { amount, scaled } from "./format.js";
import { mark } from "./marks.js";
import { dayTicks, numberTicks, roundStep, timeTicks } from "./ticks.js";
import { date, dateTime } from "./time.js";

const MARGIN = { left: 58, right: 18, top: 8, bottom: 42 };
const COLORS = 6;

function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  return high - low > 1e-9 * Math.abs(high) ? [low, high] : [low && low - 1, high + 1];
}

function nearest(xs, target) {
  return xs.reduce((best, x, i) => (Math.abs(x - target) < Math.abs(xs[best] - target) ? i : best), 0);
}

const title = (label, unit) => (unit ? `${label} (${unit === "deg" ? "°" : unit})` : label);

class Chart {
  constructor({ x, y, series, height = 240, onZoom, square = false }) {
    Object.assign(this, { x, y, height, onZoom, square, domain: x.domain });
    this.series = series.map((one, i) => ({ kind: "line", color: `c${i % COLORS}`, ...one }));
    this.named = this.series.filter((one) => one.name);
    this.values = this.named.map(() => h("b"));
    this.where = h("li.where");
    const key = (one, i) =>
      h("li", {}, h(`i.${one.color}.${one.kind}${one.dashed ? ".dashed" : ""}`), one.name, this.values[i]);
    const help = square ? "" : " Arrow keys read values; plus and minus zoom.";
    const label = `${y.label} against ${x.label ?? "time"}.${help}`;
    this.canvas = svg("svg", { height, role: "img", tabindex: square ? null : 0, "aria-label": label });
    this.element = h("figure.chart", {}, h("ul.legend", {}, this.named.map(key), this.where), this.canvas);
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.draw()).observe(this.element);
    if (!square) this.listen();
  }

  draw() {
    const { x, y, series, height } = this;
    this.width = this.canvas.clientWidth;
    if (!this.width) return;
    let [left, right] = [MARGIN.left, this.width - MARGIN.right];
    let [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
    if (this.square) {
      const side = Math.min(right - left, bottom - top);
      left += (right - left - side) / 2;
      [right, bottom] = [left + side, top + side];
      this.canvas.setAttribute("height", bottom + MARGIN.bottom);
    }
    const [x0, x1] = (this.shown = this.domain ?? extent(series.map((one) => one.x)));
    const visible = series.map((one) => one.y.filter((_, i) => one.x[i] >= x0 && one.x[i] <= x1));
    const range = y.domain ?? extent([...visible, y.zero ? [0] : []]);
    const [divisor, unit] = scaled(Math.max(...range.map(Math.abs)), y.unit);
    const step = roundStep((range[1] - range[0]) / divisor, (bottom - top) / 34);
    const round = (by, value, slack) => by(value / divisor / step + slack) * step * divisor;
    // A small excess, such as a sensor's offset at night, should not cost a whole step.
    const y0 = y.domain?.[0] ?? Math.min(range[0], round(Math.floor, range[0], 0.2));
    const y1 = y.domain?.[1] ?? Math.max(range[1], round(Math.ceil, range[1], -0.1));
    const px = (this.px = (value) => left + ((value - x0) / (x1 - x0)) * (right - left));
    const py = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - top);
    this.valueAt = (pixel) => x0 + Math.min(1, Math.max(0, (pixel - left) / (right - left))) * (x1 - x0);

    const most = Math.max(3, (right - left) / (x.zone ? 70 : 55));
    const across = x.zone
      ? (x.daily ? dayTicks : timeTicks)(this.shown, most, x.zone)
      : numberTicks(this.shown, most, this.square ? step : x.whole && Math.ceil(roundStep(x1 - x0, most)));
    const up = numberTicks([y0 / divisor, y1 / divisor], 0, step);
    const days = x.zone && [...new Set([date(x0, x.zone), date(x1 - 1, x.zone)])].join(" to ");
    const write = (text, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, text);
    const box = { x: left, y: top - 2, width: right - left, height: bottom - top + 4 };
    this.cursor = svg("line", { class: "cursor", y1: top, y2: bottom, visibility: "hidden" });
    this.selection = svg("rect", { class: "selection", y: top, height: bottom - top, width: 0 });
    fill(
      this.canvas,
      up.map(([value, label]) => [
        svg("path", { class: "grid", d: `M${left} ${py(value * divisor)}H${right}` }),
        write(label, { x: left - 7, y: py(value * divisor) + 4, "text-anchor": "end" }),
      ]),
      across.map(([value, label]) => [
        svg("path", { class: "grid", d: `M${px(value)} ${top}V${bottom + 4}` }),
        write(label, { x: Math.min(px(value), this.width - 3.3 * label.length), y: bottom + 18 }),
      ]),
      svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }),
      write(x.zone ? `${days} (${x.zone})` : title(x.label, x.unit), {
        class: "title",
        x: this.width < 420 && x.zone ? this.width / 2 : (left + right) / 2,
        y: bottom + 37,
      }),
      write(title(y.label, unit), {
        class: "title",
        transform: `translate(${left - 46} ${(top + bottom) / 2}) rotate(-90)`,
      }),
      // An inner svg clips what it holds.
      svg(
        "svg",
        { ...box, "aria-hidden": "true", viewBox: Object.values(box).join(" ") },
        series.map((one) => mark(one, x.zone, px, py)),
      ),
      this.selection,
      this.cursor,
    );
  }

  /** Show each series' value nearest to a place on the x axis, or with null none. */
  point(target) {
    this.target = target;
    const found = this.named.map((one) => {
      const known = one.x.map((_, i) => i).filter((i) => Number.isFinite(one.y[i]));
      const i =
        target == null
          ? undefined
          : known[
              nearest(
                known.map((k) => one.x[k]),
                target,
              )
            ];
      return i === undefined ? null : { x: one.x[i], y: one.y[i], low: one.low?.[i] };
    });
    const places = found.filter(Boolean).map((one) => one.x);
    const place = places[nearest(places, target)];
    this.cursor.setAttribute("visibility", place === undefined ? "hidden" : "visible");
    found.forEach((one, i) => {
      const near = one && Math.abs(this.px(one.x) - this.px(place)) < 8;
      const ends = near ? [one.low, one.y].filter((value) => value != null) : [];
      fill(this.values[i], ends.map((value) => amount(value, this.y.unit)).join(" to "));
    });
    if (place === undefined) return fill(this.where);
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.px(place));
    const { zone, unit, daily } = this.x;
    fill(this.where, zone ? (daily ? date : dateTime)(place, zone, place % 60_000) : amount(place, unit));
  }

  /** Show a range of x, or with null everything. */
  zoom(range) {
    if (range && range[1] - range[0] < (this.x.zone ? 5000 : 1e-6)) return;
    if (this.onZoom) return this.onZoom(range);
    this.domain = range ?? this.x.domain;
    this.draw();
  }

  listen() {
    const pixel = (event) => event.clientX - this.canvas.getBoundingClientRect().left;
    const on = (type, handler) => this.canvas.addEventListener(type, handler);
    let from = null;
    const release = () => {
      from = null;
      this.selection.setAttribute("width", 0);
    };
    on("pointerdown", (event) => {
      from = pixel(event);
      this.canvas.setPointerCapture(event.pointerId);
      this.point(this.valueAt(from));
    });
    on("pointermove", (event) => {
      if (from == null) return this.point(this.valueAt(pixel(event)));
      this.selection.setAttribute("x", Math.min(from, pixel(event)));
      this.selection.setAttribute("width", Math.abs(pixel(event) - from));
    });
    on("pointerup", (event) => {
      const ends = [from ?? pixel(event), pixel(event)].sort((a, b) => a - b);
      release();
      if (ends[1] - ends[0] > 12) this.zoom(ends.map(this.valueAt));
    });
    on("pointercancel", release);
    on("pointerleave", (event) => event.pointerType === "mouse" && this.point(null));
    on("blur", () => this.point(null));
    on("dblclick", () => this.zoom(null));
    on("keydown", (event) => {
      const [low, high] = this.shown;
      const [span, here] = [high - low, Math.min(high, Math.max(low, this.target ?? (low + high) / 2))];
      const work = {
        ArrowLeft: () => this.point(here - span / 100),
        ArrowRight: () => this.point(here + span / 100),
        "+": () => this.zoom([here - span / 4, here + span / 4]),
        "-": () => this.zoom(null),
      }[event.key];
      if (!work || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      work();
    });
  }
}

/**
 * `x` is {label, unit} or, for time, {zone}; `y` is {label, unit, zero}; either may have a `domain`.
 * Each series is {name, x, y, kind, color}: a "line", "dots", "bars" of a `width`, or a "band" above `low`.
 * Dragging zooms. With `onZoom` the caller does that, so that it can read finer data.
 */
export const chart = (description) => new Chart(description).element;
