// Round places along an axis, as [value, label] pairs.

import { figure } from "./format.js";
import { DAY, HOUR, MINUTE, MONTHS, fromWall, iso, toWall } from "./time.js";

const STEPS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 2, 5, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 4, 7, 14].map((days) => days * DAY),
];

export function roundStep(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => span / step <= most) ?? 10 * power;
}

export function numberTicks([low, high], most, given) {
  const step = given || roundStep(high - low, most);
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step).map((at) => [at, figure(at, decimals)]);
}

/** Ticks fall on round times of the zone's clock, also across a change to daylight saving. */
export function timeTicks([low, high], most, zone) {
  const step = STEPS.find((size) => (high - low) / size <= most);
  const [from, to] = [toWall(low, zone), toWall(high, zone)];
  const ticks = [];
  if (step) {
    for (let wall = Math.ceil(from / step) * step; wall <= to; wall += step) {
      const day = `${new Date(wall).getUTCDate()} ${MONTHS[new Date(wall).getUTCMonth()]}`;
      ticks.push([wall, wall % DAY ? iso(wall).slice(11, step < MINUTE ? 19 : 16) : day]);
    }
  } else {
    const needed = (high - low) / (30 * DAY) / most;
    const months = [1, 2, 3, 6].find((size) => size >= needed) ?? 12 * Math.ceil(needed / 12);
    const year = new Date(from).getUTCFullYear();
    for (let month = 0; Date.UTC(year, month) <= to; month += months) {
      ticks.push([Date.UTC(year, month), `${MONTHS[month % 12]} ${year + Math.floor(month / 12)}`]);
    }
  }
  return ticks
    .map(([wall, label]) => [fromWall(wall, zone), label, wall])
    .filter(([at, , wall]) => at >= low && at <= high && toWall(at, zone) === wall);
}

/** Ticks under the middle of each day's bar. */
export function dayTicks([low, high], most, zone) {
  const ticks = timeTicks([low, high], Math.min(most, (high - low) / DAY + 0.5), zone);
  return ticks.map(([at, label]) => [at + DAY / 2, label]).filter(([at]) => at < high);
}
