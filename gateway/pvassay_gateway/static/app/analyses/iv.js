// Store I-V curves, translate them, and rate the plant from them.

import { all, get } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { amount, count } from "../../lib/format.js";
import { control, fields, number, options, select, text } from "../../lib/forms.js";
import { moduleForms } from "../../lib/iv-module.js";
import { may } from "../../lib/session.js";
import { dateTime, isoDay } from "../../lib/time.js";
import { badge, card, empty, muted, paged, table } from "../../lib/widgets.js";
import { fileBox } from "../data/transfer.js";
import { dayFields, history, period, resultOf, runForm } from "./common.js";
import { showCampaign, showTranslation } from "./iv-result.js";

const kind = (name, title, advice, show) => ({
  page: "iv",
  name,
  title,
  url: `/v1/iv/${name}`,
  role: "field",
  advice,
  show,
});
const TRANSLATION = kind(
  "translations",
  "I-V translation",
  "Add curves and a module, then translate them.",
  showTranslation,
);
const CAMPAIGN = kind(
  "campaigns",
  "I-V campaign",
  "Trace a sample of the strings, then rate the plant from them.",
  showCampaign,
);
const PROCEDURES = [
  ["auto", "Automatic"],
  ...[1, 2, 3, 4].map((n) => [`${n}`, `IEC 60891, procedure ${n}`]),
  ["diode_fit", "Diode fit"],
];

function curveList(site) {
  const columns = [
    [
      "String",
      (curve) => [
        curve.string ?? "No name",
        " ",
        curve.flags.length > 0 && badge("Flagged", "warn"),
        curve.flags.map((flag) => muted(flag.message)),
      ],
      "prose",
    ],
    ["Traced", (curve) => dateTime(curve.time, site.timezone), "short"],
    ["Irradiance", (curve) => amount(curve.irradiance_w_m2, "W/m²", 0), "number"],
    ["Cells", (curve) => amount(curve.cell_temp_c, "°C", 1), "number"],
    ["Power as traced", (curve) => amount(curve.measured.pmp_w, "W"), "number"],
  ];
  const none = () =>
    empty("No curves yet", "Crews add them on the field page; a tracer's files can also be dropped here.");
  return paged(
    "/v1/iv/curves",
    { site: site.id },
    (items) => (items.length ? table(columns, items) : none()),
    5,
  );
}

function analysisForms(site) {
  const shared = () => [
    select("module", "Module", [], { required: true }),
    dayFields(),
    number("modules_in_series", "Modules in series", { step: 1, min: 1, placeholder: "From the array" }),
    select("procedure", "Procedure", PROCEDURES),
  ];
  const build = ({ first_day, last_day, string, ...rest }) => ({
    site: site.id,
    ...rest,
    select: { ...period(first_day, last_day), string },
  });
  const strings = site.arrays.flatMap((array) => array.strings);
  const translation = runForm(
    site,
    TRANSLATION,
    "Translate",
    build,
    muted("Translates and diagnoses the curves traced on these days. Blank days take every curve."),
    fields(
      shared(),
      text("string", "String", { choices: strings, placeholder: "Every string" }),
      select("target", "Translate to", [
        ["stc", "STC"],
        ["ptc", "PTC"],
      ]),
    ),
  );
  const campaign = runForm(
    site,
    CAMPAIGN,
    "Rate the plant",
    build,
    muted("Finds the plant's power, with its interval, from the strings traced on these days."),
    fields(
      shared(),
      text("name", "Campaign name"),
      number("plant.modules", "Modules in the plant", { step: 1, min: 1, placeholder: "From the arrays" }),
      number("plant.age_years", "Age (years)", { min: 0.1, hint: "Optional: gives the loss per year." }),
    ),
  );
  return [translation, campaign];
}

export async function page(visit) {
  const { site, rest } = visit;
  if (rest.length) return resultOf(visit, [TRANSLATION, CAMPAIGN]);
  const curves = curveList(site);
  const lists = [
    history(site, CAMPAIGN, "Campaigns"),
    history(site, TRANSLATION, "Translations"),
    card("Curves", curves),
  ];
  if (!may(TRANSLATION.role)) return lists;
  const forms = analysisForms(site);
  const known = muted();

  async function listModules(chosen) {
    const modules = await all("/v1/iv/modules", { site: site.id });
    const choices = modules.length ? modules.map((one) => [one.id, one.name]) : [["", "Add a module first"]];
    for (const form of forms) fill(control(form, "module"), options(choices, chosen?.id));
    fill(
      known,
      modules.length
        ? `Saved: ${modules.map((one) => one.name).join(", ")}.`
        : "A translation needs the module's label.",
    );
  }
  /** Propose the days of these curves; no days at all if one lacks a time. */
  function propose(items) {
    const days = items.every((curve) => curve.time)
      ? items.map((curve) => isoDay(curve.time, site.timezone)).sort()
      : [];
    for (const form of forms) {
      [control(form, "first_day").value, control(form, "last_day").value] = [
        days[0] ?? "",
        days.at(-1) ?? "",
      ];
    }
  }
  const dropped = [];
  async function stored({ items, created }, file) {
    dropped.push(...items);
    propose(dropped);
    await curves.refresh();
    return `${file.name}: ${count(items.length, "curve")}, ${created} of them new.`;
  }
  const [newest] = await Promise.all([get("/v1/iv/curves", { site: site.id, limit: 1 }), listModules()]);
  propose(newest.items);
  const box = fileBox({
    label: "Drop tracer files here, or choose them",
    hint: "Each with its string, irradiance and temperature above the points.",
    url: "/v1/iv/curves",
    query: () => ({ site: site.id }),
    options: ["mapping", "timezone", "date_order", "decimal", "encoding", "sheet"],
    stored,
    multiple: true,
  });
  const left = h("div.stack", {}, card("New translation", forms[0]), card("New campaign", forms[1]));
  const right = h(
    "div.stack",
    {},
    card("Add curves", box),
    card(
      "Modules",
      known,
      moduleForms(() => site.id, listModules),
    ),
  );
  return [lists[0], lists[1], h("div.columns", {}, left, right), lists[2]];
}
