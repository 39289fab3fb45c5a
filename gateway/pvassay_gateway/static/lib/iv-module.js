// Save a module's label under a name: from the CEC list, or from its datasheet.

import { get, post } from "./api.js";
import { fill, h } from "./dom.js";
import { amount } from "./format.js";
import { fields, fold, form, number, text } from "./forms.js";
import { action, caveats, muted, notice } from "./widgets.js";

/** `siteId()` gives the site at the time of saving, and `saved(module)` hears of the new one. */
export function moduleForms(siteId, saved) {
  async function store(name, module) {
    const stored = await post("/v1/iv/modules", { site: siteId(), name, module });
    await saved(stored);
    return [notice("good", `Saved ${stored.name}.`), caveats(stored.warnings)];
  }
  async function search({ search }) {
    const { items, next } = await get("/v1/iv/modules", { catalog: "cec", search, limit: 8 });
    if (!items.length)
      return muted("The list has no such module. Try fewer words, or type in its datasheet.");
    const choose = (item) =>
      action(`${item.name} (${amount(item.module.pmp_w, "W", 0)})`, async () =>
        fill(found, await store(item.name, item.id)),
      );
    const found = h("div.stack.matches", {}, items.map(choose), next && muted("There are more. Add a word."));
    return found;
  }
  // Datasheets give coefficients in %/K, and the API takes them in A/K and V/K.
  function typed({ name, alpha, beta, ...label }) {
    const absolute = (share, of) => Number((share * of).toPrecision(10));
    return store(name, {
      ...label,
      alpha_isc_a_per_k: absolute(alpha, label.isc_a),
      beta_voc_v_per_k: absolute(beta, label.voc_v),
    });
  }
  const required = { required: true, min: 0 };
  const datasheet = fields(
    text("name", "Module name", { required: true }),
    number("pmp_w", "Rated power (W)", required),
    number("isc_a", "Isc (A)", required),
    number("voc_v", "Voc (V)", required),
    number("cells_in_series", "Cells in series", {
      ...required,
      step: 1,
      hint: "Half the cells, if they are half-cut.",
    }),
    number("alpha", "Isc coefficient (%/K)", { ...required, scale: 0.01, hint: "Such as 0.05." }),
    number("beta", "Voc coefficient (%/K)", { required: true, max: 0, scale: 0.01, hint: "Such as −0.29." }),
  );
  return [
    fold(
      "Find a module in the CEC list",
      form({ submit: "Search", run: search }, text("search", "Maker and model", { required: true })),
    ),
    fold("Type in a datasheet", form({ submit: "Save module", run: typed }, datasheet)),
  ];
}
