// What several pages need to know about a site.

import { all, path } from "../lib/api.js";
import { amount, dcRating, figure } from "../lib/format.js";
import { may } from "../lib/session.js";
import { addDays, fromWall, iso, isoDay, ms } from "../lib/time.js";
import { empty, linkButton } from "../lib/widgets.js";

export const siteApi = (site, rest = "") => path`/v1/sites/${site.id}` + rest;
export const sitePage = (site, ...parts) =>
  ["#/sites", ...[site.id, ...parts].map(encodeURIComponent)].join("/");
export const having = (channels, ...quantities) =>
  channels.filter((one) => quantities.includes(one.quantity));

export function describeSite(site) {
  const degrees = (value, sides) => `${figure(Math.abs(value), 2)}°\u00a0${sides[value < 0 ? 1 : 0]}`;
  const place = `${degrees(site.latitude, "NS")}, ${degrees(site.longitude, "EW")}`;
  const rating = site.arrays.length && `${amount(dcRating(site), "W")} DC`;
  return [rating, place, `Times\u00a0in\u00a0${site.timezone}`].filter(Boolean).join(" · ");
}

/** A site's sources and channels, and the first and last day of its measurements (null without any). */
export async function holdings(site) {
  const [sources, channels] = await Promise.all([
    all(siteApi(site, "/sources")),
    all(siteApi(site, "/channels")),
  ]);
  const filled = sources.filter((source) => source.last);
  // A weather forecast can reach past the plant's own data, so the sources of power decide.
  const metering = filled.filter((source) =>
    having(channels, "ac_power").some((c) => c.source === source.name),
  );
  const stamps = (metering.length ? metering : filled).flatMap((source) =>
    [source.first, source.last].map((stamp) => ms(stamp) - (source.interval_label === "end")),
  );
  const [first, last] = [Math.min(...stamps), Math.max(...stamps)];
  const day = (stamp) => (filled.length ? isoDay(stamp, site.timezone) : null);
  return {
    sources,
    channels,
    firstDay: day(first),
    lastDay: day(first < Date.now() ? Math.min(last, Date.now()) : last),
  };
}

/** The moments that bound a number of the site's days. */
export function daysEnding(site, lastDay, days) {
  return [1 - days, 1].map((shift) => fromWall(ms(addDays(lastDay, shift)), site.timezone));
}

export const periodQuery = ([start, end]) => ({ start: iso(start), end: iso(end) });

/** What a performance ratio still needs, as [advice, page]; null when nothing is missing. */
export function missingForRatio(site, channels) {
  if (!having(channels, "ac_power").length) return ["Say which channel is the AC power.", "channels"];
  if (!having(channels, "poa", "ghi").length) return ["Say which channel is the irradiance.", "channels"];
  return site.arrays.length ? null : ["Describe the arrays, which give the DC rating.", "settings"];
}

export function noMeasurements(site) {
  return may("engineer")
    ? empty(
        "No measurements yet",
        "Upload a logger's file, or let the plant's SCADA system post with an ingest key.",
        linkButton("Upload a file", sitePage(site, "upload"), "primary"),
      )
    : empty("No measurements yet", "They appear once an engineer uploads a file or a logger posts.");
}
