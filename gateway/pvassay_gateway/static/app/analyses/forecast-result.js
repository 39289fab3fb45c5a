// The results of forecasts and their calibrations.

import { get, path } from "../../lib/api.js";
import { chart } from "../../lib/chart.js";
import { h } from "../../lib/dom.js";
import { amount, count, energy, figure, percent, signedPct, words } from "../../lib/format.js";
import { date, dateTime, duration, ms } from "../../lib/time.js";
import { badge, card, muted, stats, table } from "../../lib/widgets.js";
import { verdict } from "./common.js";

const pct = (value) => amount(value, "%", 1);

function forecastChart(result, score, zone) {
  const x = result.time.map(ms);
  const levels = Object.keys(result.quantiles).sort((a, b) => a - b);
  const [low, high] = [levels[0], levels.at(-1)];
  const band = { name: `${percent(+low, 0)} to ${percent(+high, 0)} band`, kind: "band", color: "c0", x };
  const series = [
    levels.length > 1 && { ...band, y: result.quantiles[high], low: result.quantiles[low] },
    { name: "Clear sky", color: "gray", dashed: true, x, y: result.clear_sky_w },
    { name: "Forecast", color: "c0", x, y: result.power_w },
    score?.rows > 0 && { name: "Measured", color: "c1", x: score.time.map(ms), y: score.measured_w },
  ];
  return chart({
    x: { zone },
    y: { label: "AC power", unit: "W", zero: true },
    series: series.filter(Boolean),
    height: 320,
  });
}

export async function showForecast({ id, summary, request, result }, site) {
  const scored = request.power && get(path`/v1/forecast/forecasts/${id}/score`);
  const score = await Promise.resolve(scored).catch((error) => ({ refusal: error.message }));
  const columns = [
    ["Day", (day) => [date(day.date), " ", !day.complete && badge("Part of the day")]],
    ["Energy", (day) => amount(day.energy_kwh, "kWh", result.dc_w < 50_000 ? 1 : 0), "number"],
  ];
  const error = score?.errors
    ? [pct(score.errors.mae_pct), `Mean absolute, of the DC rating, over ${count(score.rows, "interval")}`]
    : ["–", score?.refusal ?? "Known once measurements arrive"];
  return [
    verdict("info", summary),
    stats(
      ["Energy", energy(result.energy_kwh), `Issued ${dateTime(request.issued_at, site.timezone)}`],
      [
        "Peak",
        amount(
          result.power_w.reduce((a, b) => Math.max(a, b), 0),
          "W",
        ),
        `Mean over ${duration(result.interval)}`,
      ],
      ["Method", words(result.method), result.resampled && "The weather was resampled"],
      ["Error so far", ...error],
    ),
    h(
      "div.columns",
      {},
      card("Power", forecastChart(result, score, site.timezone)),
      card("Energy by day", table(columns, result.days)),
    ),
  ];
}

export function showCalibration({ summary, result }) {
  const { backtest, factors, cloud_curve: curve } = result;
  const methods = [
    ["Calibrated", "calibrated"],
    ["Uncalibrated", "uncalibrated"],
    ["Scaled by one number", "scalar"],
    ["Like the day before", "persistence"],
  ];
  const columns = [
    ["Model", ([name]) => name],
    ["Mean absolute", ([, key]) => pct(backtest[key].mae_pct), "number"],
    ["Root mean square", ([, key]) => pct(backtest[key].rmse_pct), "number"],
    ["Bias", ([, key]) => signedPct(backtest[key].bias_pct), "number"],
  ];
  const hours = factors.map((one) => Number(one.interval.slice(0, 2)) + one.interval.slice(3, 5) / 60);
  const overDay = chart({
    x: { label: `Time of day at ${result.standard_time}`, unit: "h" },
    y: { label: "Factor", unit: "fraction", zero: true },
    series: [{ name: "Calibration factor", x: hours, y: factors.map((one) => one.factor) }],
  });
  const clouds = chart({
    x: { label: "Cloudiness", unit: "%" },
    y: { label: "Share of clear-day power", unit: "fraction", zero: true },
    series: [
      {
        name: result.cloud_curve_fitted ? "Fitted" : "Default rule",
        x: curve.map((one) => 100 * one.cloudiness),
        y: curve.map((one) => one.factor),
      },
    ],
  });
  return [
    verdict("info", summary),
    stats(
      ["Back-test error", pct(backtest.calibrated.mae_pct), "Mean absolute, of the DC rating"],
      ["Skill", percent(backtest.skill, 0), "Of the uncalibrated error removed"],
      ["Inside the 80 % band", percent(backtest.coverage_80, 0), "Of held-out measurements"],
      ["Days", figure(result.days, 0), `In steps of ${duration(result.interval)}`],
    ),
    h(
      "div.halves",
      {},
      card("Factors over the day", overDay),
      curve.length > 0 && card("Cloud curve", clouds),
    ),
    card(
      "Back-test errors",
      muted("On held-out days, as a share of the DC rating."),
      table(columns, methods, { grid: true }),
    ),
  ];
}
