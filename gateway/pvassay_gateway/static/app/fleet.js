// Every site that the key sees, at a glance.

import { all, get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, energy, percent } from "../lib/format.js";
import { may } from "../lib/session.js";
import { ago, date } from "../lib/time.js";
import { badge, card, empty, link, linkButton, live, muted, notice, paged, stats } from "../lib/widgets.js";
import { dailyChart } from "./dashboard/performance.js";
import {
  daysEnding,
  describeSite,
  holdings,
  missingForRatio,
  noMeasurements,
  periodQuery,
  siteApi,
  sitePage,
} from "./sites.js";

const DAYS = 14;

async function recentDays(site) {
  const { sources, channels, lastDay } = await holdings(site);
  if (!lastDay) return null;
  const heard = sources
    .map((source) => source.received_at)
    .sort()
    .at(-1);
  const [missing, period] = [missingForRatio(site, channels), daysEnding(site, lastDay, DAYS)];
  const rating = missing
    ? null
    : await get(siteApi(site, "/performance"), { ...periodQuery(period), by: "day" });
  return { heard, lastDay, missing, period, rating };
}

function summary(site, recent) {
  if (!recent) return noMeasurements(site);
  const { heard, lastDay, missing, period, rating } = recent;
  const span = `${DAYS} days to ${date(lastDay)}`;
  return [
    stats(
      ["Energy", energy(rating?.total_energy_kwh), span],
      ["Performance", percent(rating?.performance_ratio), "Ratio, same days"],
      ["Last upload", ago(heard)],
    ),
    missing ? notice("info", missing[0]) : dailyChart(site, rating, period, "energy"),
  ];
}

function siteCard(site, alarms) {
  const tone = alarms.some((alarm) => alarm.level === "critical") ? "bad" : "warn";
  const state = alarms.length ? badge(count(alarms.length, "open alarm"), tone) : badge("No open alarms");
  return h(
    "section.card",
    { "aria-label": site.name },
    h(
      "header",
      {},
      h("h2", {}, link(site.name, sitePage(site))),
      link(state, sitePage(site, "alarms")),
      h("p.under", {}, muted(describeSite(site))),
    ),
    live(
      () => recentDays(site),
      (recent) => summary(site, recent),
    ),
  );
}

export async function page() {
  const alarms = await all("/v1/alarms", { state: "open" });
  const cards = new Map();
  function once(site) {
    if (!cards.has(site.id))
      cards.set(
        site.id,
        siteCard(
          site,
          alarms.filter((alarm) => alarm.site === site.id),
        ),
      );
    return cards.get(site.id);
  }
  const none = () =>
    may("engineer")
      ? empty(
          "No sites yet",
          "A site is one plant. Create it, then upload its logger's files.",
          linkButton("Create the first site", "#/new", "primary"),
        )
      : empty("No sites to show", "This key sees none. Ask an admin for one that covers your plants.");
  const show = (sites) => (sites.length ? h("div.fleet", {}, sites.map(once)) : card("Sites", none()));
  return [
    h("div.spread", {}, h("h1", {}, "Fleet"), may("engineer") && linkButton("New site", "#/new")),
    paged("/v1/sites", {}, show, 12),
  ];
}
