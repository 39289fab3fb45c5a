// Characterize a concentrator module from a scan.

import { request } from "../../lib/api.js";
import { chart } from "../../lib/chart.js";
import { h, save } from "../../lib/dom.js";
import { amount, count, figure, percent } from "../../lib/format.js";
import { fields, form, number, select, text } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { card, muted, stats, table } from "../../lib/widgets.js";
import { history, resultOf, runForm, storedFile, verdict } from "./common.js";

const CHARACTERIZATION = {
  page: "cpv",
  name: "characterizations",
  title: "CPV characterization",
  url: "/v1/cpv/characterizations",
  role: "field",
  advice: "Plan a scan, upload what the logger recorded, and characterize the module.",
  show,
};
const SCAN = {
  name: "scan",
  label: "Scan",
  url: "/v1/cpv/scans",
  required: true,
  drop: "Drop a scan here, or choose one",
  hint: "A table of times, tracker angles and power.",
  options: [
    ...["time", "azimuth", "elevation", "x", "y", "power", "current", "dni", "temp"].map(
      (name) => `${name}_column`,
    ),
    ...["timezone", "date_order", "decimal", "encoding", "sheet"],
  ],
};
const REFERENCES = [
  ["optimal", "The best alignment"],
  ["nominal", "Zero offset"],
  ["nameplate", "The nameplate"],
];

const degrees = (value) => amount(value, "deg", 2);
const axes = (ellipse) =>
  ellipse ? `±${degrees(ellipse.semi_major_deg)} × ±${degrees(ellipse.semi_minor_deg)}` : "–";
const center = (ellipse) => (ellipse ? `${degrees(ellipse.x_deg)}, ${degrees(ellipse.y_deg)}` : "–");

function outline({ x_deg, y_deg, semi_major_deg: a, semi_minor_deg: b, rotation_deg }) {
  const turn = (rotation_deg * Math.PI) / 180;
  const rim = Array.from({ length: 97 }, (_, i) => (i * Math.PI) / 48).map((t) => [
    a * Math.cos(t),
    b * Math.sin(t),
  ]);
  return {
    x: rim.map(([u, v]) => x_deg + u * Math.cos(turn) - v * Math.sin(turn)),
    y: rim.map(([u, v]) => y_deg + u * Math.sin(turn) + v * Math.cos(turn)),
  };
}

function ellipses({ thresholds, headline }) {
  const series = thresholds
    .filter((one) => one.free)
    .map((one) => ({ name: percent(one.threshold, 0), ...outline(one.free) }));
  if (headline.centered)
    series.push({ name: "90 % as mounted", color: "gray", dashed: true, ...outline(headline.centered) });
  if (!series.length) return muted("This scan supports no ellipse.");
  const reach = 1.12 * Math.max(...series.flatMap((one) => [...one.x, ...one.y]).map(Math.abs));
  const axis = (label) => ({ label, unit: "deg", domain: [-reach, reach] });
  return chart({
    x: axis("Offset across the module"),
    y: axis("Offset up the module"),
    series,
    square: true,
    height: 370,
  });
}

function powerByError({ angles }) {
  if (!angles.length) return muted("This scan is too sparse for it.");
  const line = (name, field, color, dashed) => ({
    name,
    color,
    dashed,
    x: angles.map((one) => one.angle_deg),
    y: angles.map((one) => one[field]),
  });
  const series = [
    line("As mounted, worst", "least_fraction", "c1"),
    line("As mounted, mean", "mean_fraction", "c1", true),
    line("Realigned, worst", "realigned_least_fraction", "c0"),
    line("Realigned, mean", "realigned_mean_fraction", "c0", true),
  ];
  return chart({
    x: { label: "Pointing error", unit: "deg" },
    y: { label: "Power kept", unit: "fraction" },
    series,
    height: 370,
  });
}

function show({ summary, result }) {
  const { headline, samples, tracker } = result;
  const why = (ellipse, reason) => [axes(ellipse), reason && muted(reason.message)];
  const columns = [
    ["Power kept", (one) => percent(one.threshold, 0)],
    ["As mounted", (one) => why(one.centered, one.centered_reason)],
    ["If realigned", (one) => why(one.free, one.free_reason)],
    ["Realign to (across, up)", (one) => center(one.free)],
    [
      "Rotation",
      (one) => (one.free && !one.free.near_circle ? amount(one.free.rotation_deg, "deg", 0) : "–"),
      "number",
    ],
  ];
  return [
    verdict("info", summary),
    stats(
      ["Error tolerated", degrees(headline.half_angle_deg), "As mounted, in any direction, at 90 %"],
      [
        "Reference power",
        amount(result.reference_power_w, "W"),
        REFERENCES.find(([name]) => name === result.reference)[1],
      ],
      tracker && [
        "Kept on the tracker",
        percent(tracker.as_mounted.mean_fraction),
        `${percent(tracker.realigned.mean_fraction)} if realigned`,
      ],
      ["Samples used", figure(samples.used, 0), `Of ${count(samples.total, "sample")}`],
    ),
    h(
      "div.halves",
      {},
      card("Acceptance ellipses if realigned", ellipses(result)),
      card("Power against pointing error", powerByError(result)),
    ),
    card("Acceptance angles", table(columns, result.thresholds)),
  ];
}

function planner(site) {
  async function run(query) {
    save(
      await request("GET", "/v1/cpv/plan.csv", { query: { site: site.id, ...query }, blob: true }),
      `${site.id}-scan-plan.csv`,
    );
  }
  return form(
    { submit: "Download the plan (CSV)", run },
    muted("The tracker's positions and times for a raster that follows the sun."),
    fields(
      text("start", "Start", { type: "datetime-local", required: true, hint: "On the site's clock." }),
      number("semi_minor_deg", "Expected half-angle (°)", { value: 0.5, min: 0 }),
    ),
  );
}

export async function page(visit) {
  const { site, rest } = visit;
  if (rest.length) return resultOf(visit, [CHARACTERIZATION]);
  const past = history(site, CHARACTERIZATION, "Characterizations");
  if (!may(CHARACTERIZATION.role)) return past;
  const scan = await storedFile(site, SCAN);
  const running = runForm(
    site,
    CHARACTERIZATION,
    "Characterize",
    (values) => values,
    muted("Finds how far the module may point off the sun and keep its power."),
    fields(
      scan.choice,
      select("reference", "Full power is that at", REFERENCES),
      number("nameplate_w", "Nameplate (W)", { min: 0, hint: "Only if it is the reference." }),
      number("gamma_per_k", "Power coefficient (%/K)", { value: -0.0015, scale: 0.01 }),
      number("pointing.p95_deg", "Tracker's 95 % error (°)", {
        min: 0,
        hint: "Optional: gives the power kept.",
      }),
    ),
  );
  const columns = h("div.columns", {}, card("New characterization", running), card("Add a scan", scan.box));
  return [past, columns, card("Plan a scan", planner(site))];
}
