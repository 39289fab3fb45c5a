// Calibrate a plant's forecast model, and forecast from a weather file.

import { all } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { fields, select } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { dateTime } from "../../lib/time.js";
import { card, link, muted, notice } from "../../lib/widgets.js";
import { having, holdings, noMeasurements, sitePage } from "../sites.js";
import { automatic, dayFields, history, period, resultOf, runForm, storedFile } from "./common.js";
import { showCalibration, showForecast } from "./forecast-result.js";

const kind = (name, title, advice, show) => ({
  page: "forecast",
  name,
  title,
  url: `/v1/forecast/${name}`,
  role: "engineer",
  advice,
  show,
});
const FORECAST = kind(
  "forecasts",
  "Forecast",
  "Upload a weather forecast below and make the first one.",
  showForecast,
);
const CALIBRATION = kind(
  "calibrations",
  "Forecast calibration",
  "Calibrate on the plant's history for a smaller error and a band.",
  showCalibration,
);
const WEATHER = {
  name: "weather",
  label: "Weather",
  url: "/v1/forecast/weather",
  blank: "Stored channels, next seven days",
  drop: "Drop a weather forecast here, or choose one",
  hint: "Open-Meteo's hourly JSON or CSV, or a table of times and cloud cover or GHI.",
  options: ["cloud_cover", "ghi", "temp_air", "timezone", "date_order", "decimal", "interval_label"],
};
const METHODS = [
  ["seasonal", "Seasonal"],
  ["trimmed", "Trimmed"],
];
const STEPS = [
  ["", "As logged"],
  ["PT15M", "15 minutes"],
  ["PT30M", "30 minutes"],
  ["PT1H", "1 hour"],
];

function calibrationForm(site, { channels, firstDay, lastDay }) {
  const build = ({ first_day, last_day, ...rest }) => ({
    site: site.id,
    ...period(first_day, last_day),
    ...rest,
  });
  return runForm(
    site,
    CALIBRATION,
    "Calibrate",
    build,
    muted("Fits the model to measured power, and tests it on days that it was not fitted on."),
    fields(
      dayFields(firstDay, lastDay),
      select("method", "Method", METHODS),
      select("interval", "Step", STEPS),
      select("power", "Power", automatic(having(channels, "ac_power", null))),
      select("cloud_cover", "Cloud cover", automatic(having(channels, "cloud_cover", null))),
    ),
  );
}

function forecastForm(site, calibrations, weather) {
  const usable = calibrations.filter((one) => one.status === "succeeded");
  const choices = [
    ...usable.map((one) => [one.id, `Of ${dateTime(one.created_at, site.timezone)}`]),
    ["", "None: the plain model"],
  ];
  const build = (values) => ({ site: site.id, ...values });
  return runForm(
    site,
    FORECAST,
    "Forecast",
    build,
    fields(weather, select("calibration", "Calibration", choices)),
  );
}

export async function page(visit) {
  const { site, rest } = visit;
  if (rest.length) return resultOf(visit, [FORECAST, CALIBRATION]);
  const lists = [history(site, FORECAST, "Forecasts"), history(site, CALIBRATION, "Calibrations")];
  if (!may(FORECAST.role)) return lists;
  const [held, weather, calibrations] = await Promise.all([
    holdings(site),
    storedFile(site, WEATHER),
    all(CALIBRATION.url, { site: site.id }),
  ]);
  const advice = notice(
    "info",
    "A forecast needs the plant's size and orientation. ",
    link("Describe the arrays.", sitePage(site, "settings")),
  );
  return [
    !site.arrays.length && advice,
    lists[0],
    h(
      "div.columns",
      {},
      card("New forecast", forecastForm(site, calibrations, weather.choice)),
      card("Add weather", weather.box),
    ),
    lists[1],
    card("New calibration", held.lastDay ? calibrationForm(site, held) : noMeasurements(site)),
  ];
}
