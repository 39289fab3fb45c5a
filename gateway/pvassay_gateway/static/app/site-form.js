// Create a site, or change or delete one.

import { patch, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { control, fields, fold, form, lines, number, read, select, text } from "../lib/forms.js";
import { action, button, buttons, card, confirmed } from "../lib/widgets.js";
import { siteApi, sitePage } from "./sites.js";

const slug = (name) =>
  name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(0, 64)
    .replace(/^-|-$/g, "");

function mountingFields(array) {
  const tracker = { axis_azimuth_deg: 180, max_angle_deg: 60, gcr: 0.35, ...array.tracker };
  const kinds = {
    fixed: [
      number("tilt_deg", "Tilt (°)", { value: array.tilt_deg, min: 0 }),
      number("azimuth_deg", "Azimuth (°)", {
        value: array.azimuth_deg,
        hint: "Clockwise from north: 180 is south.",
      }),
    ],
    tracker: [
      number("tracker.axis_azimuth_deg", "Axis azimuth (°)", {
        value: tracker.axis_azimuth_deg,
        required: true,
      }),
      number("tracker.max_angle_deg", "Greatest rotation (°)", { value: tracker.max_angle_deg }),
      number("tracker.gcr", "Ground coverage ratio", { value: tracker.gcr }),
    ],
  };
  function choose(chosen) {
    for (const [kind, elements] of Object.entries(kinds)) {
      elements.forEach(
        (element) => (element.hidden = element.querySelector("input").disabled = kind !== chosen),
      );
    }
  }
  const value = array.tracker ? "tracker" : "fixed";
  choose(value);
  const choices = [
    ["fixed", "Fixed"],
    ["tracker", "Single-axis tracker"],
  ];
  const onchange = (event) => choose(event.target.value);
  return [select("", "Mounting", choices, { value, onchange }), kinds.fixed, kinds.tracker];
}

/** One array's fields. Its `value()` keeps what they do not show, such as combiners. */
function arrayPart(array) {
  const strings = { value: array.strings?.join("\n"), hint: "One to a line. Crews pick from these." };
  const part = h(
    "div.part.stack",
    { role: "group", "aria-label": "Array" },
    fields(
      text("id", "Array name", { value: array.id, required: true }),
      number("modules", "Modules", { value: array.modules, required: true, min: 1, step: 1 }),
      number("stc_w", "Module rating (W)", { value: array.stc_w, required: true, min: 0 }),
      number("ac_limit_w", "AC limit (kW)", {
        value: array.ac_limit_w,
        scale: 1000,
        hint: "Of its inverters together.",
      }),
      mountingFields(array),
    ),
    fold(
      "Strings and coefficients",
      fields(
        number("gamma_per_k", "Power coefficient (%/K)", {
          value: array.gamma_per_k,
          scale: 0.01,
          max: 0,
          hint: "Such as −0.35.",
        }),
        number("bifaciality", "Bifaciality (%)", { value: array.bifaciality, scale: 0.01, min: 0, max: 100 }),
        number("modules_per_string", "Modules per string", {
          value: array.modules_per_string,
          min: 1,
          step: 1,
        }),
        lines("strings", "String names", strings),
      ),
    ),
    buttons(button("Remove this array", () => part.remove(), "small")),
  );
  part.value = () => {
    const { tracker, strings = "", ...given } = read(part);
    const names = strings
      .split("\n")
      .map((name) => name.trim())
      .filter(Boolean);
    return {
      ...given,
      strings: names,
      combiners: array.combiners,
      tracker: tracker && { ...array.tracker, ...tracker },
    };
  };
  return part;
}

function placeFields(site) {
  const zones = Intl.supportedValuesOf?.("timeZone") ?? [];
  const element = fields(
    text("name", "Name", { value: site?.name, required: true, maxlength: 200, wide: true }),
    text("id", "Id", {
      value: site?.id,
      required: true,
      disabled: Boolean(site),
      hint: "Used in addresses. It cannot be changed.",
    }),
    text("timezone", "Time zone", {
      value: site?.timezone,
      required: true,
      choices: zones,
      hint: "Such as America/Chicago, or -06:00.",
    }),
    number("latitude", "Latitude (°)", {
      value: site?.latitude,
      required: true,
      min: -90,
      max: 90,
      hint: "South is negative.",
    }),
    number("longitude", "Longitude (°)", {
      value: site?.longitude,
      required: true,
      min: -180,
      max: 180,
      hint: "West is negative.",
    }),
    number("altitude_m", "Altitude (m)", { value: site?.altitude_m, placeholder: 0 }),
  );
  const [name, id] = [control(element, "name"), control(element, "id")];
  let follows = !site;
  id.addEventListener("input", () => (follows = false));
  name.addEventListener("input", () => follows && (id.value = slug(name.value)));
  return element;
}

function deletion(site) {
  const loss = "Its measurements, analyses and reports are deleted with it, for good.";
  async function work() {
    if (!(await confirmed(`Delete ${site.name}? ${loss}`, "Delete the site"))) return;
    await remove(siteApi(site));
    location.hash = "#/";
  }
  return card("Delete this site", h("p.muted", {}, loss), buttons(action("Delete…", work, "danger")));
}

export async function page({ site }) {
  const place = placeFields(site);
  const arrays = h("div.stack", {}, site?.arrays.map(arrayPart));
  function add() {
    arrays.append(arrayPart({ id: `array-${arrays.children.length + 1}` }));
    control(arrays.lastChild, "id").select();
  }
  async function run() {
    const body = { altitude_m: 0, ...read(place), arrays: [...arrays.children].map((part) => part.value()) };
    const saved = await (site ? patch(siteApi(site), body) : post("/v1/sites", body));
    location.hash = sitePage(saved);
  }
  const why = "One for each orientation. Arrays give the DC rating for the performance ratio and forecasts.";
  return [
    !site && h("h1", {}, "New site"),
    form(
      { submit: site ? "Save changes" : "Create site", run },
      card("Name and place", place),
      card("Arrays", h("p.muted", {}, why), arrays, buttons(button("Add an array", add))),
    ),
    site && deletion(site),
  ];
}
