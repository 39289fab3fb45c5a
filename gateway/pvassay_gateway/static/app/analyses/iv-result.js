// The results of I-V translations and campaigns.

import { chart } from "../../lib/chart.js";
import { fill, h } from "../../lib/dom.js";
import { amount, count, figure, signedPct, words } from "../../lib/format.js";
import { select } from "../../lib/forms.js";
import { curveChart, findings, keyPoints, verdictOf } from "../../lib/iv-curve.js";
import { dateTime } from "../../lib/time.js";
import { badge, button, buttons, card, facts, muted, stats, table } from "../../lib/widgets.js";
import { verdict } from "./common.js";

const FIRST_ROWS = 12;
const pct = (value) => amount(value, "%", 1);
const diagnoses = (curves) =>
  [...new Set(curves.flatMap((curve) => curve.diagnosis.map((one) => words(one.code))))].join(", ") || "None";
const worstFirst = (rows) => [...rows].sort((a, b) => (a.deviation_pct ?? -100) - (b.deviation_pct ?? -100));

function longTable(columns, rows) {
  const place = h("div.stack");
  const everything = button(`Show all ${figure(rows.length, 0)}`, () => fill(place, table(columns, rows)));
  return fill(
    place,
    table(columns, rows.slice(0, FIRST_ROWS)),
    rows.length > FIRST_ROWS && buttons(everything),
  );
}

/** One curve at a time, in front of some of the others. */
function browser(curves, zone) {
  const name = (curve, i) =>
    [curve.string ?? `Curve ${i + 1}`, curve.time && dateTime(curve.time, zone)].filter(Boolean).join(", ");
  const [plot, details] = [h("div"), h("div.stack")];
  function show(index) {
    const curve = curves[index];
    const others = curves
      .filter((one) => one !== curve)
      .slice(0, 40)
      .map((one) => [null, one, { color: "faint" }]);
    fill(plot, curveChart([...others, [name(curve, index), curve, { color: "c0" }]], 320));
    fill(details, keyPoints(curve), findings(curve));
  }
  show(0);
  const picker = select(
    "curve",
    "Curve",
    curves.map((curve, i) => [`${i}`, name(curve, i)]),
    { onchange: (event) => show(Number(event.target.value)) },
  );
  return card("Translated curves", h("div.halves", {}, plot, h("div.stack", {}, picker, details)));
}

export function showTranslation({ summary, request, result }, site) {
  const curves = worstFirst(result.curves);
  const columns = [
    [
      "String",
      (curve) => [curve.string ?? "No name", curve.time && muted(dateTime(curve.time, site.timezone))],
      "prose",
    ],
    ["Power", (curve) => amount(curve.pmp_w, "W"), "number"],
    [
      "Uncertainty",
      (curve) => (curve.uncertainty ? `± ${pct(curve.uncertainty.expanded_pct)}` : "–"),
      "number",
    ],
    ["From the label", (curve) => signedPct(curve.deviation_pct), "number"],
    ["Verdict", (curve) => badge(...verdictOf(curve))],
    [
      "Findings",
      (curve) => [diagnoses([curve]), curve.flags.length > 0 && muted(count(curve.flags.length, "flag"))],
      "prose",
    ],
  ];
  const { irradiance_w_m2, cell_temp_c } = result.target;
  const target = `At ${amount(irradiance_w_m2, "W/m²")} and ${amount(cell_temp_c, "°C")}`;
  return [
    verdict(result.translated ? "info" : "warn", summary),
    stats(
      ["Curves translated", figure(result.translated, 0), `Of ${figure(curves.length, 0)}`],
      ["Median per module", amount(result.median_module_pmp_w, "W"), target],
      ["Label", amount(request.module.pmp_w, "W"), request.module_name],
      [
        "With a finding",
        figure(curves.filter((curve) => curve.diagnosis.length).length, 0),
        "The diagnosis is below",
      ],
    ),
    browser(curves, site.timezone),
    card("Strings, weakest first", longTable(columns, curves)),
  ];
}

export function showCampaign({ summary, request, result }) {
  const { interval, yearly_loss: loss } = result;
  const strings = worstFirst(result.strings);
  const curvesOf = (row) =>
    result.curves.filter((curve) => curve.string === row.string && (curve.region ?? null) === row.region);
  const columns = [
    [
      "String",
      (row) => [
        row.string,
        " ",
        row.outlier && badge("Outlier", "warn"),
        row.excluded && badge("Left out"),
        row.region && muted(row.region),
      ],
      "prose",
    ],
    ["Power at STC", (row) => amount(row.pmp_w, "W"), "number"],
    ["From the label", (row) => signedPct(row.deviation_pct), "number"],
    ["From its peers", (row) => signedPct(row.from_peers_pct), "number"],
    ["Findings", (row) => diagnoses(curvesOf(row)), "prose"],
  ];
  const bars = (name, color, keep) => ({
    name,
    color,
    kind: "bars",
    width: 1,
    x: strings.map((_, i) => i + 1),
    y: strings.map((row) => (keep(row) ? row.deviation_pct : null)),
  });
  const ranking = chart({
    x: { label: "Strings, weakest first", domain: [0.4, strings.length + 0.6], whole: true },
    y: { label: "From the label", unit: "%", zero: true },
    series: [
      bars("Within 5 % of its peers", "c0", (row) => !row.outlier),
      bars("Outlier", "c1", (row) => row.outlier),
    ],
  });
  const unlessNull = (value) => value != null && pct(value);
  const steps = facts(
    ["Deficit as translated", pct(result.raw_deficit_pct)],
    ["The twin's error", unlessNull(result.twin_error_pct)],
    ["Deficit as found", pct(result.corrected_deficit_pct)],
    ["Soiling loss", unlessNull(result.soiling_loss_pct)],
    ["Deficit when clean", pct(result.deficit_pct)],
    ["Rated power", amount(result.rated_w, "W")],
  );
  const basis =
    loss?.basis === "label"
      ? "From the label, so no degradation rate"
      : `${pct(loss?.expected_pct_per_year)} is expected`;
  return [
    verdict("info", summary, request.name),
    stats(
      [
        "Plant power",
        amount(result.plant_power_w, "W"),
        interval && `${amount(interval.low_w, "W")} to ${amount(interval.high_w, "W")}`,
      ],
      ["Deficit", pct(result.deficit_pct), "Against the label"],
      loss && ["Loss per year", pct(loss.loss_pct_per_year), basis],
      ["Strings", figure(strings.length, 0), count(strings.filter((row) => row.outlier).length, "outlier")],
    ),
    h("div.columns", {}, card("Strings against the label", ranking), card("From label to plant", steps)),
    card("Strings, weakest first", longTable(columns, strings)),
  ];
}
