// Measurements over time. The server thins them and keeps the peaks; a zoom reads them again, finer.

import { get } from "../../lib/api.js";
import { chart } from "../../lib/chart.js";
import { h } from "../../lib/dom.js";
import { select } from "../../lib/forms.js";
import { ms } from "../../lib/time.js";
import { button, cardWith, empty, live, muted } from "../../lib/widgets.js";
import { QUANTITIES } from "../data/quantities.js";
import { having, periodQuery, siteApi } from "../sites.js";

// Four plots of six channels at this many rows stay under 1 MB.
const POINTS = 1200;
const CHANNELS = 6;
const GROUPS = [
  ["Power", "W", ["ac_power", "dc_power"]],
  ["Irradiance", "W/m²", ["poa", "ghi"]],
  ["Temperature", "°C", ["temp_module", "temp_air"]],
];

const metersFirst = (channels) => channels.sort((a, b) => /\bmeter/i.test(b.name) - /\bmeter/i.test(a.name));

/** `view` gives the dashboard's `channels` and `period`. The card has `refresh()` and `unzoom()`. */
export function plotsCard(site, view) {
  let zoomed = null;
  const whole = button("Show the whole period", () => zoom(null), "small");
  const help = muted("Drag across a plot to zoom");

  function zoom(range) {
    zoomed = range;
    [whole.hidden, help.hidden] = [!range, Boolean(range)];
    return element.refresh();
  }

  /** `describe` gives the [label, unit, channels] to plot at the moment. */
  function plot(describe) {
    async function load() {
      const [label, unit, channels] = describe();
      if (!channels.length) return null;
      const [domain, channel] = [zoomed ?? view.period, channels.slice(0, CHANNELS).map((one) => one.id)];
      const read = await get(siteApi(site, "/series"), {
        ...periodQuery(domain),
        channel,
        max_points: POINTS,
      });
      return {
        label,
        unit: unit ?? read.units[channel[0]],
        domain,
        read,
        more: channels.length - channel.length,
      };
    }
    function show(data) {
      if (!data) return null;
      const { label, unit, domain, read, more } = data;
      if (!read.time.length) return empty(`${label}: no values`, "Choose another period.");
      const x = read.time.map(ms);
      const oneSource =
        new Set(view.channels.filter((one) => one.id in read.values).map((one) => one.source)).size === 1;
      const name = (id) => (oneSource && view.channels.find((one) => one.id === id)?.name) || id;
      const series = Object.entries(read.values).map(([id, y]) => ({ name: name(id), x, y }));
      const figure = chart({
        x: { zone: site.timezone, domain },
        y: { label, unit },
        series,
        onZoom: zoom,
        height: 205,
      });
      // The keyboard's place would be lost with the plot that this one replaces.
      if (shown.contains(document.activeElement)) queueMicrotask(() => figure.querySelector("svg").focus());
      return [figure, more > 0 && muted(`${more} more of this kind can be plotted below.`)];
    }
    const shown = live(load, show);
    return shown;
  }

  const standard = GROUPS.map(([label, unit, quantities]) =>
    plot(() => [label, unit, metersFirst(having(view.channels, ...quantities))]),
  );
  const unmapped = !having(view.channels, ...GROUPS.flatMap((group) => group[2])).length;
  const picker = select(
    "channel",
    "Plot any channel",
    [["", "Choose…"], ...view.channels.map((one) => one.id)],
    { value: unmapped ? view.channels[0]?.id : "", onchange: () => chosen.refresh() },
  );
  const chosen = plot(() => {
    const channel = view.channels.find((one) => one.id === picker.querySelector("select").value);
    return channel ? [QUANTITIES[channel.quantity] ?? "Value", null, [channel]] : ["", null, []];
  });
  const element = cardWith("Measurements", [help, whole], standard, h("div.fields", {}, picker), chosen);
  whole.hidden = true;
  element.refresh = () => Promise.all([...standard, chosen].map((one) => one.refresh()));
  element.unzoom = () => zoom(null);
  return element;
}
