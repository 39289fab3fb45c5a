// Times on a site's clock, whatever the browser's. A moment is RFC 3339 text or milliseconds since 1970;
// a wall time is the milliseconds at which a clock in UTC would show the same.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const FIXED = /^(?:UTC|GMT)?\s*([+\- ])(\d{1,2})(?::?(\d\d))?$/i;
const clocks = new Map();

export const ms = (moment) => new Date(moment).getTime();
export const iso = (moment) => new Date(moment).toISOString();

function clock(timeZone) {
  if (!clocks.has(timeZone)) {
    const units = ["year", "month", "day", "hour", "minute", "second"].map((unit) => [unit, "numeric"]);
    const options = { timeZone, hourCycle: "h23", ...Object.fromEntries(units) };
    clocks.set(timeZone, new Intl.DateTimeFormat("en-US", options));
  }
  return clocks.get(timeZone);
}

function offset(at, zone) {
  if (/^z$/i.test(zone.trim())) return 0;
  const fixed = FIXED.exec(zone);
  if (fixed) return (fixed[1] === "-" ? -1 : 1) * (fixed[2] * HOUR + (fixed[3] ?? 0) * MINUTE);
  const parts = clock(zone.trim()).formatToParts(at);
  const shown = Object.fromEntries(parts.map((part) => [part.type, Number(part.value)]));
  const { year, month, day, hour, minute, second } = shown;
  return Date.UTC(year, month - 1, day, hour, minute, second) - Math.floor(at / 1000) * 1000;
}

export const toWall = (moment, zone) => ms(moment) + offset(ms(moment), zone);

/** The first moment at which the clock shows a wall time; for one that it skips, the moment after. */
export function fromWall(wall, zone) {
  const [before, after] = [wall - DAY, wall + DAY].map((near) => wall - offset(near, zone));
  return toWall(before, zone) !== wall && toWall(after, zone) === wall ? after : before;
}

/** "2024-06-03" */
export const isoDay = (moment, zone) => iso(toWall(moment, zone)).slice(0, 10);

export const addDays = (day, count) => iso(ms(day) + count * DAY).slice(0, 10);

/** "3 Jun 2024" */
export function date(moment, zone = "Z") {
  const wall = new Date(toWall(moment, zone));
  return `${wall.getUTCDate()}\u00a0${MONTHS[wall.getUTCMonth()]}\u00a0${wall.getUTCFullYear()}`;
}

/** "09:10" or "09:10:05" */
export const timeOfDay = (moment, zone, seconds) => iso(toWall(moment, zone)).slice(11, seconds ? 19 : 16);

export function dateTime(moment, zone, seconds) {
  return moment == null ? "–" : `${date(moment, zone)}, ${timeOfDay(moment, zone, seconds)}`;
}

export function ago(moment) {
  const age = Date.now() - ms(moment);
  if (age < MINUTE) return "just now";
  if (age < HOUR) return `${Math.floor(age / MINUTE)} min ago`;
  return age < 2 * DAY ? `${Math.floor(age / HOUR)} h ago` : `${Math.floor(age / DAY)} days ago`;
}

/** "1 h 30 min" for the ISO 8601 duration "PT1H30M". */
export function duration(text) {
  const [days, time = ""] = text.slice(1).split("T");
  const spell = (part, units) =>
    [...part.matchAll(/([\d.]+)(\D)/g)].map(([, n, unit]) => `${n} ${units[unit]}`);
  return [
    ...spell(days, { Y: "y", M: "mo", W: "wk", D: "d" }),
    ...spell(time, { H: "h", M: "min", S: "s" }),
  ].join(" ");
}

/** "3 Jun 2024, 09:10 to 09:25", with the second date only where it differs. */
export function span(start, end, zone) {
  const sameDay = isoDay(start, zone) === isoDay(end, zone);
  return `${dateTime(start, zone)} to ${(sameDay ? timeOfDay : dateTime)(end, zone)}`;
}
