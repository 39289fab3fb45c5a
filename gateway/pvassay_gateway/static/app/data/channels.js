// Say what each channel measures, and in which unit.

import { all, patch } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count } from "../../lib/format.js";
import { form, options } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { ago, dateTime } from "../../lib/time.js";
import { badge, buttons, card, linkButton, muted, notice, table } from "../../lib/widgets.js";
import { holdings, noMeasurements, siteApi, sitePage } from "../sites.js";
import { QUANTITIES } from "./quantities.js";

const UNITS = [
  "W",
  "kW",
  "MW",
  "kWh",
  "W/m²",
  "kW/m²",
  "°C",
  "°F",
  "m/s",
  "km/h",
  "mph",
  "V",
  "A",
  "%",
  "deg",
];
const STAMPS = { start: "Start of interval", end: "End of interval", instant: "An instant" };

function editableRow(site, channel, suggestion) {
  const shown = { ...channel, ...suggestion };
  const named = (what) => ({ "aria-label": `${what} of ${channel.id}` });
  const arrays = [["", "Whole site"], ...site.arrays.map((array) => array.id)];
  const controls = {
    quantity: h(
      "select",
      named("Quantity"),
      options([["", "Not set"], ...Object.entries(QUANTITIES)], shown.quantity),
    ),
    unit: h("input", { ...named("Unit"), value: shown.unit, list: "units", size: 8 }),
    array: h("select", named("Array"), options(arrays, shown.array)),
  };
  const mark = suggestion?.quantity && badge("Suggested", "info");
  /** The fields that differ from what is stored, or null. */
  function change() {
    const given = Object.entries(controls).map(([name, input]) => [name, input.value.trim() || null]);
    const changed = given.filter(([name, value]) => value !== channel[name]);
    if (!changed.length) return null;
    const agreed = suggestion?.quantity === controls.quantity.value;
    return {
      id: channel.id,
      aggregation: agreed ? suggestion.aggregation : undefined,
      ...Object.fromEntries(changed),
    };
  }
  return { channel, controls, mark, change };
}

/** A form for a site's channels, or one source's, with the API's suggestions filled in but not yet saved. */
export async function mappingForm(site, source) {
  const [held, suggestions] = await Promise.all([
    holdings(site),
    all(siteApi(site, "/suggestions"), { source }),
  ]);
  // A derived channel belongs to no source, and is changed through its formula.
  const sources = source ? [source] : held.sources.map((one) => one.name);
  const channels = held.channels.filter((channel) => sources.includes(channel.source));
  const suggested = new Map(suggestions.map((suggestion) => [suggestion.id, suggestion]));
  const rows = channels.map((channel) => editableRow(site, channel, suggested.get(channel.id)));
  async function run() {
    const changes = rows.map((row) => row.change());
    if (changes.some(Boolean)) await patch(siteApi(site, "/channels"), changes.filter(Boolean));
    rows.forEach((row, i) => {
      Object.assign(row.channel, changes[i]);
      if (row.mark) row.mark.remove();
    });
    const next = [
      linkButton("Open the dashboard", sitePage(site)),
      linkButton("Run a capacity test", sitePage(site, "capacity")),
    ];
    return notice("good", h("strong", {}, "The channels are saved."), buttons(next));
  }
  const columns = [
    ["Channel", (row) => [row.channel.name, " ", row.mark, !source && muted(row.channel.source)], "prose"],
    ["Quantity", (row) => row.controls.quantity],
    ["Unit", (row) => row.controls.unit],
    site.arrays.length > 1 && ["Array", (row) => row.controls.array],
  ];
  const marked = rows.filter((row) => row.mark).length;
  const advice =
    "Analyses find channels by their quantity. The unit is the one that the values are really in.";
  return form(
    { submit: marked ? "Confirm channels" : "Save channels", run },
    h(
      "p.muted",
      {},
      advice,
      marked > 0 && ` Check the ${count(marked, "suggestion")}: none counts until you confirm.`,
    ),
    table(columns.filter(Boolean), rows, { grid: false }),
    h("datalist", { id: "units" }, options(UNITS)),
  );
}

export async function page({ site }) {
  const { sources, channels } = await holdings(site);
  if (!channels.length) return card("Channels", noMeasurements(site));
  const sourceColumns = [
    ["Source", (source) => source.name, "prose"],
    ["First value", (source) => dateTime(source.first, site.timezone)],
    ["Last value", (source) => dateTime(source.last, site.timezone)],
    ["Stamps mark", (source) => STAMPS[source.interval_label]],
    ["Last sent", (source) => ago(source.received_at)],
  ];
  const channelColumns = [
    ["Channel", (channel) => channel.id, "prose"],
    ["Quantity", (channel) => QUANTITIES[channel.quantity] ?? "Not set"],
    ["Unit", (channel) => channel.unit ?? "–"],
  ];
  return [
    card("Sources", table(sourceColumns, sources)),
    card("Channels", may("engineer") ? await mappingForm(site) : table(channelColumns, channels)),
  ];
}
