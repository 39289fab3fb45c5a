// The newest value of each channel, by source.

import { all } from "../../lib/api.js";

import { amount } from "../../lib/format.js";
import { dateTime, ms } from "../../lib/time.js";
import { live, muted, table } from "../../lib/widgets.js";
import { siteApi } from "../sites.js";

function sourceTable(source, values, zone) {
  const newest = Math.max(...values.map((value) => (value.time ? ms(value.time) : -Infinity)));
  const older = (value) => value.time && ms(value.time) < newest && muted(dateTime(value.time, zone));
  const columns = [
    [source, (value) => value.channel.slice(source.length + 1), "prose"],
    [
      Number.isFinite(newest) ? dateTime(newest, zone) : "Value",
      (value) => [amount(value.value, value.unit), older(value)],
      "number",
    ],
  ];
  return table(columns, values);
}

export function latestValues(site, view) {
  function show(values) {
    const sources = new Map(view.channels.map((channel) => [channel.id, channel.source]));
    const source = (value) => sources.get(value.channel) ?? value.channel.split("/")[0];
    const tables = [...new Set(values.map(source))].map((name) =>
      sourceTable(
        name,
        values.filter((value) => source(value) === name),
        site.timezone,
      ),
    );
    return tables;
  }
  const list = live(() => all(siteApi(site, "/latest")), show);
  list.classList.add("compact", "tall");
  return list;
}
