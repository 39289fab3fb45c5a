// The result of a capacity test.

import { chart } from "../../lib/chart.js";
import { h } from "../../lib/dom.js";
import { amount, count, figure, percent, words } from "../../lib/format.js";
import { date } from "../../lib/time.js";
import { card, facts, muted, stats, table } from "../../lib/widgets.js";
import { verdict } from "./common.js";

function validity({ valid, validity: needs, measured }) {
  const kept = `${count(measured.points, "point")} on ${count(measured.days, "day")}`;
  if (valid) return `The test is valid, with ${kept}.`;
  const lacking = [
    !needs.enough_points && count(needs.points_needed, "more point"),
    !needs.enough_days && count(needs.days_needed, "more day"),
  ];
  return `The test is not valid yet: it has ${kept}, and needs ${lacking.filter(Boolean).join(" and ")}.`;
}

function filters(title, side) {
  const columns = [
    ["Filter", (step) => [words(step.type), muted(step.description)], "prose"],
    ["Removed", (step) => figure(step.removed, 0), "number"],
    ["Left", (step) => figure(step.remaining, 0), "number"],
  ];
  return card(
    title,
    muted(`From ${count(side.rows, "row")} in the period.`),
    h("div.compact", {}, table(columns, side.filters)),
  );
}

/** Each side's regression at the reporting temperature and wind, around the reporting irradiance. */
function regressions({ measured, modeled, reporting_conditions: at }) {
  const x = Array.from({ length: 41 }, (_, i) => at.poa_w_m2 * (0.8 + i / 100));
  const [temp, wind] = [at.temp_air_c, at.wind_speed_m_s];
  const terms = (poa) => ({
    poa,
    poa_squared: poa ** 2,
    poa_temp_air: poa * temp,
    poa_wind_speed: poa * wind,
    intercept: 1,
    temp_air: temp,
    wind_speed: wind,
    poa_rear: at.poa_rear_w_m2,
  });
  const power = (side, poa) =>
    side.terms.reduce((sum, term, i) => sum + side.coefficients[i] * terms(poa)[term], 0);
  const line = (name, side, look) => side && { name, x, y: x.map((poa) => power(side, poa)), ...look };
  const points = [measured, modeled].filter(Boolean).map((side) => side.capacity_w);
  const series = [
    line("Measured", measured, { color: "c0" }),
    line("Modeled", modeled, { color: "c1", dashed: true }),
    { kind: "dots", color: "c4", x: points.map(() => at.poa_w_m2), y: points },
  ];
  return chart({
    x: { label: "Plane-of-array irradiance", unit: "W/m²" },
    y: { label: "Power", unit: "W" },
    series: series.filter(Boolean),
    height: 270,
  });
}

export function showTest({ summary, request, result }, site) {
  const { measured, modeled, reporting_conditions: at, bootstrap } = result;
  const tone = !result.valid ? "warn" : result.passed == null ? "info" : result.passed ? "good" : "bad";
  const tolerance = request.max_ratio
    ? `Passes from ${percent(request.min_ratio, 2)} to ${percent(request.max_ratio, 2)}`
    : `Passes from ${percent(request.min_ratio, 2)}`;
  const { expanded_fit_fraction, coverage_factor } = result.uncertainty;
  const uncertainty = `± ${percent(expanded_fit_fraction)} at k = ${coverage_factor}`;
  const conditions = facts(
    ["Reporting irradiance", amount(at.poa_w_m2, "W/m²", 1)],
    ["Reporting temperature", amount(at.temp_air_c, "°C", 1)],
    ["Reporting wind speed", amount(at.wind_speed_m_s, "m/s", 1)],
    ["First kept point", date(measured.first, site.timezone)],
    ["Last kept point", date(measured.last, site.timezone)],
    ["Kept data", `${figure(result.validity.minutes, 0)} min; ${figure(request.min_minutes, 0)} needed`],
    ["Bootstrap, 95 %", bootstrap && `${percent(bootstrap.low, 2)} to ${percent(bootstrap.high, 2)}`],
    ["Standard error of the fit", amount(measured.see_w, "W")],
  );
  return [
    verdict(tone, summary, validity(result)),
    stats(
      modeled && ["Capacity ratio", percent(result.capacity_ratio, 2), tolerance],
      ["Measured capacity", amount(measured.capacity_w, "W"), uncertainty],
      modeled && ["Modeled capacity", amount(modeled.capacity_w, "W"), "At the same conditions"],
      result.tested_capacity_w != null && [
        "Tested capacity",
        amount(result.tested_capacity_w, "W"),
        `Of a nameplate of ${amount(request.nameplate_w, "W")}`,
      ],
    ),
    h(
      "div.columns",
      {},
      card("Regressions at the reporting temperature and wind", regressions(result)),
      card("Conditions", conditions),
    ),
    h(
      "div.halves",
      {},
      filters("Measured filters", measured),
      modeled && filters("Modeled filters", modeled),
    ),
  ];
}
