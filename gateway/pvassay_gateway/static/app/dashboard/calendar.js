// The share of each day's points that arrived.

import { get } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { MONTHS, addDays, date } from "../../lib/time.js";
import { live, muted } from "../../lib/widgets.js";
import { siteApi } from "../sites.js";

const DAYS = 35;

function cell(day, share, labelled) {
  const number = Number(day.slice(8));
  const name = labelled || number === 1 ? `${number} ${MONTHS[day.slice(5, 7) - 1]}` : number;
  // Rounded down, so that a day with a gap never reads as complete.
  const pct = share == null ? null : Math.floor(share * 100 + 1e-9);
  const tone = pct == null ? "" : pct >= 99 ? "good" : pct >= 80 ? "warn" : "bad";
  const label = `${date(day)}: ${pct == null ? "nothing due" : `${pct} % received`}`;
  return h(
    `div.day.${tone}`,
    { role: "img", "aria-label": label, title: label },
    name,
    h("b", {}, pct == null ? "–" : `${pct}%`),
  );
}

/** Five weeks from a Monday, the last of which holds the dashboard's last day. */
export function calendar(site, view) {
  async function load() {
    const weekday = (new Date(view.lastDay).getUTCDay() + 6) % 7;
    const first = addDays(view.lastDay, 7 - weekday - DAYS);
    const period = { start: `${first}T00:00`, end: `${addDays(first, DAYS)}T00:00` };
    const { days, received } = await get(siteApi(site, "/completeness"), { ...period, valid: false });
    return Array.from({ length: DAYS }, (_, i) => addDays(first, i)).map((day) => [
      day,
      day < view.held.firstDay ? null : received[days.indexOf(day)],
    ]);
  }
  const weekdays = () => "Mon Tue Wed Thu Fri Sat Sun".split(" ").map((name) => h("div.muted", {}, name));
  return live(load, (days) => [
    h(
      "div.calendar",
      {},
      weekdays(),
      days.map(([day, share], i) => cell(day, share, i === 0)),
    ),
    muted("The share of each day's expected points that arrived, over all channels."),
  ]);
}
