// Run a capacity test.

import { h } from "../../lib/dom.js";
import { fields, fold, group, number, select } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { addDays } from "../../lib/time.js";
import { card, link, muted, notice } from "../../lib/widgets.js";
import { having, holdings, noMeasurements, sitePage } from "../sites.js";
import { showTest } from "./capacity-result.js";
import { automatic, dayFields, history, period, resultOf, runForm, storedFile } from "./common.js";

const TEST = {
  page: "capacity",
  name: "tests",
  title: "Capacity test",
  url: "/v1/capacity/tests",
  role: "engineer",
  advice: "Upload the plant's model below and run the first test.",
  show: showTest,
};
const MODEL = {
  name: "model",
  label: "Model",
  url: "/v1/capacity/models",
  blank: "None: measured capacity only",
  drop: "Drop a model here, or choose one",
  hint: "A PVsyst hourly export, or a table of times, power and weather.",
  options: ["date_order", "decimal", "interval_label", "timezone"],
};
const SIGNALS = [
  ["power", "Power", "ac_power"],
  ["poa", "Irradiance", "poa"],
  ["temp_air", "Air temperature", "temp_air"],
  ["wind_speed", "Wind speed", "wind_speed"],
];
const AVERAGING = [
  ["", "As logged"],
  ["PT1M", "1 minute"],
  ["PT5M", "5 minutes"],
  ["PT15M", "15 minutes"],
  ["PT1H", "1 hour"],
];
const DEFAULT_DAYS = 30;

function testForm(site, { channels, firstDay, lastDay }, model) {
  const build = ({ first_day, last_day, measured, ...rest }) => ({
    site: site.id,
    ...rest,
    measured: { ...period(first_day, last_day), ...measured },
  });
  const signal = ([name, label, quantity]) =>
    select(`measured.${name}`, label, automatic(having(channels, quantity, null)));
  const computed = { placeholder: "From the data" };
  const unmapped = !having(channels, "ac_power").length;
  return runForm(
    site,
    TEST,
    "Run the test",
    build,
    unmapped &&
      notice(
        "info",
        "No channel is marked as AC power yet. ",
        link("Say what the channels measure.", sitePage(site, "channels")),
      ),
    fields(
      model,
      dayFields([firstDay, addDays(lastDay, 1 - DEFAULT_DAYS)].sort()[1], lastDay),
      number("min_ratio", "Passes from (%)", { value: 0.97, scale: 0.01, min: 0, required: true }),
      number("nameplate_w", "Nameplate (kW)", { scale: 1000, min: 0, placeholder: "From the arrays" }),
    ),
    fold(
      "Signals, reporting conditions and validity",
      h(
        "div.stack",
        {},
        group("Signals", SIGNALS.map(signal), select("measured.interval", "Average over", AVERAGING)),
        group(
          "Reporting conditions",
          number("reporting_conditions.poa_w_m2", "Reporting irradiance (W/m²)", computed),
          number("reporting_conditions.temp_air_c", "Reporting temperature (°C)", computed),
          number("reporting_conditions.wind_speed_m_s", "Reporting wind (m/s)", computed),
          select("reporting_conditions.from", "Blank ones come from", [
            ["measured", "The measurements"],
            ["modeled", "The model"],
          ]),
        ),
        group(
          "Tolerance and validity",
          number("max_ratio", "Passes up to (%)", { scale: 0.01, placeholder: "No limit" }),
          number("min_minutes", "Minutes of kept data", { value: 750 }),
          number("min_days", "Days of kept data", { value: 3, step: 1 }),
        ),
      ),
    ),
  );
}

export async function page(visit) {
  const { site, rest } = visit;
  if (rest.length) return resultOf(visit, [TEST]);
  const tests = history(site, TEST, "Capacity tests");
  if (!may(TEST.role)) return tests;
  const [held, model] = await Promise.all([holdings(site), storedFile(site, MODEL)]);
  const about = muted(
    "Compares measured with modeled power at the same reporting conditions, after ASTM E2848.",
  );
  const running = held.lastDay ? [about, testForm(site, held, model.choice)] : noMeasurements(site);
  return [tests, h("div.columns", {}, card("New test", running), card("Add a model", model.box))];
}
