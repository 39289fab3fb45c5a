// One translated I-V curve, as the field page and the result pages both show it.

import { chart } from "./chart.js";
import { h } from "./dom.js";
import { amount } from "./format.js";
import { caveats, facts, notice } from "./widgets.js";

const VERDICTS = {
  matches_label: ["Matches the label", "good"],
  below_label: ["Below the label", "bad"],
  above_label: ["Above the label", "warn"],
};

/** [words, tone]. A string within its label is not shown as good while its curve has a finding. */
export function verdictOf(curve) {
  if (curve.pmp_w == null) return ["No result", "warn"];
  const [words, tone] = VERDICTS[curve.verdict] ?? ["Translated", "info"];
  return [words, tone === "good" && curve.diagnosis.length ? "warn" : tone];
}

export function findings(curve) {
  const finding = ({ message, causes, action }) =>
    notice(
      "bad",
      h("strong", {}, message),
      h(
        "ul",
        { "aria-label": "Likely causes" },
        causes.map((cause) => h("li", {}, cause)),
      ),
      h("p", {}, action),
    );
  const sound = curve.pmp_w != null && !curve.diagnosis.length && notice("good", "The curve shows no fault.");
  return [sound, curve.diagnosis.map(finding), caveats(curve.flags)];
}

export const keyPoints = (curve) =>
  facts(
    ["Isc", amount(curve.isc_a, "A", 2)],
    ["Voc", amount(curve.voc_v, "V", 1)],
    ["Fill factor", amount(curve.fill_factor, "fraction", 1)],
    ["Modules in series", curve.modules_in_series],
    ["Irradiance when traced", amount(curve.irradiance_w_m2, "W/m²", 0)],
    ["Cells when traced", amount(curve.cell_temp_c, "°C", 1)],
  );

/** Curves from [name, sweep, look] rows. */
export function curveChart(rows, height = 240) {
  const series = rows
    .filter(([, sweep]) => sweep.voltage_v)
    .map(([name, sweep, look]) => ({ name, x: sweep.voltage_v, y: sweep.current_a, ...look }));
  const most = series.flatMap((one) => one.x).reduce((a, b) => Math.max(a, b), 0);
  const x = { label: "Voltage", unit: "V", domain: [0, 1.03 * most || 1] };
  return series.length > 0 && chart({ x, y: { label: "Current", unit: "A", zero: true }, series, height });
}
