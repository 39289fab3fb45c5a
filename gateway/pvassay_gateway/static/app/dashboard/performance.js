// Energy and performance ratio of the dashboard's period.

import { chart } from "../../lib/chart.js";
import { amount, energy, figure, percent } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { DAY, ms } from "../../lib/time.js";
import { caveats, link, notice, stats } from "../../lib/widgets.js";
import { sitePage } from "../sites.js";

const DAILY = {
  energy: [{ label: "Energy", unit: "Wh" }, "c0", (day) => day.total_energy_kwh * 1000],
  ratio: [{ label: "Performance ratio", unit: "fraction" }, "c2", (day) => day.performance_ratio],
};

export function dailyChart(site, { periods }, domain, what) {
  const [axis, color, value] = DAILY[what];
  const x = periods.map((day) => ms(day.start) + DAY / 2);
  const bars = { name: `${axis.label} by day`, kind: "bars", width: DAY, color, x, y: periods.map(value) };
  return chart({
    x: { zone: site.timezone, domain, daily: true },
    y: { ...axis, zero: true },
    series: [bars],
    height: 185,
  });
}

/** `missing` is what the site lacks for a rating, and `gap` what the period lacks. */
export function headline(site, { missing, gap, rating }) {
  if (gap) return notice("info", `There is no performance ratio. ${gap}`);
  if (missing) {
    const remedy = may("engineer") && link(`Open the ${missing[1]}.`, sitePage(site, missing[1]));
    return notice("info", `There is no performance ratio yet. ${missing[0]} `, remedy);
  }
  const corrected = rating.corrected_performance_ratio;
  return [
    stats(
      ["Energy", energy(rating.total_energy_kwh), `Yield ${amount(rating.final_yield_h, "kWh/kW", 1)}`],
      ["Irradiation", amount(rating.irradiation_kwh_m2, "kWh/m²", 1), "In the plane of the array"],
      [
        "Performance ratio",
        percent(rating.performance_ratio),
        `Over ${figure(rating.used_h, 0)} hours of data`,
      ],
      [
        "Corrected ratio",
        percent(corrected),
        corrected == null
          ? "Needs a module temperature and a power coefficient"
          : `At ${amount(rating.reference_temp_c, "°C")} module temperature`,
      ],
    ),
    caveats(rating.warnings),
  ];
}
