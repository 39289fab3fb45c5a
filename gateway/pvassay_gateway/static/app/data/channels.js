// Say what each channel measures, and in which unit.

import { all, get, patch } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { figure } from "../../lib/format.js";
import { form, options } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { DAY, ago, dateTime, iso, ms } from "../../lib/time.js";
import { badge, button, buttons, card, linkButton, muted, notice, table } from "../../lib/widgets.js";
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

// What analyses take a channel without a unit to be in.
const ASSUMED = [
  [/^(ac|dc)_power$/, "W"],
  [/^(poa|ghi|dni|dhi)/, "W/m²"],
  [/^temp_/, "°C"],
  [/^wind_speed$/, "m/s"],
  [/^cloud_cover$/, "0 to 1"],
];

/** Show the range of each channel's last three days, by which a wrong unit is easy to see. */
async function showRanges(site, source, rows) {
  const query = { source: source.name, start: iso(ms(source.last) - 3 * DAY), max_points: 2 };
  const { values, units } = await get(siteApi(site, "/series"), query);
  for (const { channel, range } of rows.filter((row) => row.channel.source === source.name)) {
    const ends = (values[channel.id] ?? []).filter(Number.isFinite).sort((a, b) => a - b);
    if (ends.length)
      fill(range, `${[...new Set(ends)].map((end) => figure(end)).join(" to ")} ${units[channel.id] ?? ""}`);
  }
}

/** A suggestion is filled in if `fresh`, and otherwise only offered: someone may have declined it. */
function editableRow(site, channel, suggestion, fresh) {
  const shown = { ...channel, ...(fresh && suggestion) };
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
  function assume() {
    const [, unit] = ASSUMED.find(([pattern]) => pattern.test(controls.quantity.value)) ?? [];
    controls.unit.placeholder = unit ? `Taken as ${unit}` : "";
  }
  controls.quantity.addEventListener("change", assume);
  assume();
  function accept() {
    for (const name of ["quantity", "unit"]) controls[name].value = suggestion[name] ?? controls[name].value;
    assume();
    controls.quantity.focus();
  }
  const offer = () => button(`Use “${QUANTITIES[suggestion.quantity]}”`, accept, "small");
  const mark = suggestion?.quantity && (fresh ? badge("Suggested", "info") : offer());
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
  return { channel, controls, mark, fresh, change, range: h("span", {}, "–") };
}

/** A form for a site's channels, or one source's, with the API's suggestions filled in but not yet saved. */
export async function mappingForm(site, source) {
  const [held, suggestions] = await Promise.all([
    holdings(site),
    all(siteApi(site, "/suggestions"), { source }),
  ]);
  // A derived channel belongs to no source, and is changed through its formula.
  const sources = held.sources.filter((one) => !source || one.name === source);
  const channels = held.channels.filter((channel) => sources.some((one) => one.name === channel.source));
  const suggested = new Map(suggestions.map((suggestion) => [suggestion.id, suggestion]));
  const mapped = new Set(channels.filter((channel) => channel.quantity).map((channel) => channel.source));
  const rows = channels.map((channel) =>
    editableRow(site, channel, suggested.get(channel.id), !mapped.has(channel.source)),
  );
  // The ranges are a help; the form works without them.
  const readRanges = () =>
    Promise.allSettled(
      sources
        .filter((one) => one.last)
        .slice(0, 20)
        .map((one) => showRanges(site, one, rows)),
    );
  await readRanges();
  async function run() {
    const changes = rows.map((row) => row.change());
    if (changes.some(Boolean)) await patch(siteApi(site, "/channels"), changes.filter(Boolean));
    rows.forEach((row, i) => {
      Object.assign(row.channel, changes[i]);
      if (row.mark) row.mark.remove();
    });
    await readRanges();
    const next = [
      linkButton("Open the dashboard", sitePage(site)),
      linkButton("Run a capacity test", sitePage(site, "capacity")),
    ];
    return notice("good", h("strong", {}, "The channels are saved."), buttons(next));
  }
  const columns = [
    ["Channel", (row) => [row.channel.name, " ", row.mark, !source && muted(row.channel.source)], "prose"],
    ["Recent values, converted", (row) => row.range, "prose"],
    ["Quantity", (row) => row.controls.quantity],
    ["Unit", (row) => row.controls.unit],
    site.arrays.length > 1 && ["Array", (row) => row.controls.array],
  ];
  const marked = rows.some((row) => row.mark && row.fresh);
  const advice =
    "Analyses find channels by their quantity. The unit is the one that the file's numbers are in.";
  return form(
    { submit: marked ? "Confirm channels" : "Save channels", run },
    h("p.muted", {}, advice, marked && " Suggestions go by names alone, so check them against the values."),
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
