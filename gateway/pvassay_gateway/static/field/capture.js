// The forms for a curve and a cleaning. They only write to the phone; sending comes after.

import { fill, h, randomId } from "../lib/dom.js";
import { control, dropzone, fields, fold, form, lines, number, options, select, text } from "../lib/forms.js";
import { iso } from "../lib/time.js";
import { muted } from "../lib/widgets.js";
import { catalog, currentSite, moduleChoices, remember } from "./catalog.js";
import * as outbox from "./outbox.js";

const MAX_BYTES = 32 * 2 ** 20;
const UNLISTED = "*";

async function keep(entry) {
  const { id, name, timezone } = currentSite();
  await outbox.add({
    id: `field-${randomId()}`,
    savedAt: Date.now(),
    site: { id, name, timezone },
    ...entry,
  });
  navigator.storage?.persist?.();
}

/** The site's strings, and a line for one that is not among them. `update()` follows the catalog. */
function stringPicker(unlisted, placeholder) {
  const list = select("listed", "String", [], { required: true, onchange: () => element.update() });
  const typed = text("typed", "Name of the string", { placeholder, maxlength: 100 });
  const element = h("div.stack", {}, list, typed);
  element.update = () => {
    const [choice, { strings }] = [control(list, "listed"), currentSite()];
    fill(choice, options([["", "Choose…"], ...strings, [UNLISTED, unlisted]], choice.value));
    list.hidden = choice.disabled = !strings.length;
    typed.hidden = control(typed, "typed").disabled = !list.hidden && choice.value !== UNLISTED;
  };
  return element;
}

const chosenString = ({ listed, typed }) => (listed === UNLISTED ? typed : (listed ?? typed));

export function conditionFields(values = {}) {
  const reading = (name, label, min, max) => number(name, label, { value: values[name], min, max });
  return h(
    "div.pair",
    {},
    reading("irradiance_w_m2", "Irradiance (W/m²)", 0, 2000),
    reading("cell_temp_c", "Cell temp. (°C)", -50, 110),
  );
}

export function curveForm(saved) {
  let file = null;
  const strings = stringPicker("Another, or as the file says", "As the file says");
  const zone = dropzone("Add the tracer's file", "", ([chosen]) => take(chosen));
  const module = select("module", "Module", []);
  const length = number("modules_in_series", "Modules in series", {
    min: 1,
    step: 1,
    placeholder: "From the array or the file",
  });
  const more = fold(
    "Time and string length",
    fields(
      text("time", "Time traced", {
        type: "datetime-local",
        hint: "On the site's clock, if the file has none.",
      }),
      length,
    ),
  );

  /** The bytes are read at once: a phone can withdraw a picked file later. */
  function take(chosen) {
    file = chosen && {
      name: chosen.name,
      size: chosen.size,
      bytes: chosen.size <= MAX_BYTES && chosen.arrayBuffer(),
    };
    fill(zone.querySelector("span"), file ? file.name : "No file yet");
    zone.classList.toggle("filled", Boolean(file));
  }
  async function content(sweep, query) {
    if (Boolean(file) === Boolean(sweep)) {
      throw new Error(
        file
          ? "Give a file or a sweep, not both. Clear the sweep to use the file."
          : "Add the tracer's file, or paste a sweep.",
      );
    }
    if (file?.size > MAX_BYTES)
      throw new Error("This file is over 32 MB, more than a tracer writes. Choose another.");
    if (file) return { name: file.name, bytes: await file.bytes, query };
    if (query.irradiance_w_m2 == null || query.cell_temp_c == null)
      throw new Error("A sweep needs its irradiance and cell temperature.");
    return {
      name: "sweep.txt",
      bytes: new TextEncoder().encode(`${sweep}\n`).buffer,
      query: { time: iso(Date.now()), ...query },
    };
  }
  async function run({ listed, typed, sweep, module: chosen, ...readings }) {
    const query = { string: chosenString({ listed, typed }), ...readings };
    await keep({ kind: "curve", module: chosen, ...(await content(sweep, query)) });
    catalog.chosen.modules[currentSite().id] = chosen;
    remember();
    // One string's readings must never pass for the next one's.
    element.reset();
    take(null);
    control(strings, "listed").value = "";
    element.update({ id: chosen });
    if (!currentSite().lengthsKnown)
      control(length, "modules_in_series").value = query.modules_in_series ?? "";
    saved();
  }
  const element = form(
    { submit: "Save curve", run },
    strings,
    zone,
    fold(
      "Or paste a sweep",
      lines("sweep", "Volts and amps, one pair to a line", { rows: 5, placeholder: "0.0 9.12\n50.3 9.10" }),
    ),
    h("div", {}, conditionFields(), muted("Leave these blank if the file has them.")),
    module,
    more,
  );
  element.update = (preferred) => {
    const [choice, { id }] = [control(module, "module"), currentSite()];
    const choices = moduleChoices(id);
    const wanted = [preferred?.id, choice.value, catalog.chosen.modules[id]].find((one) =>
      choices.some(([known]) => known === one),
    );
    fill(choice, options(choices.length ? choices : [["", "None yet: the result comes later"]], wanted));
    strings.update();
    more.open ||= !currentSite().lengthsKnown;
  };
  take(null);
  return element;
}

export function cleaningForm(saved) {
  async function run({ what, note }) {
    const body = {
      kind: "cleaning",
      start: iso(Date.now()),
      text: [`Cleaned: ${what}.`, note].filter(Boolean).join("\n"),
    };
    await keep({ kind: "cleaning", body });
    element.reset();
    element.update();
    saved();
  }
  const what = select("what", "What was cleaned", []);
  const element = form(
    { submit: "Save cleaning", run },
    what,
    lines("note", "Note (optional)", { maxlength: 5000 }),
    muted("It is logged with the time at which you save it."),
  );
  element.update = () => {
    const choice = control(what, "what");
    const strings = currentSite().strings.map((name) => [`string ${name}`, `String ${name}`]);
    fill(
      choice,
      options(
        [
          ["all modules", "All modules"],
          ["the irradiance sensors", "The irradiance sensors"],
          ["some modules", "Some modules (see the note)"],
          ...strings,
        ],
        choice.value,
      ),
    );
  };
  return element;
}
