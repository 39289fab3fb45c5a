// Forms whose fields are named for the API's: "measured.start" is read as {measured: {start}}.

import { fill, h, randomId } from "./dom.js";
import { buttons, problem } from "./widgets.js";

const tidy = (value) => Number(value.toPrecision(12));

function field(label, control, { hint, wide } = {}) {
  control.id = `f${randomId()}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  const remark = hint && h("small", { id: `${control.id}-hint` }, hint);
  return h(
    wide ? "div.field.wide" : "div.field",
    {},
    h("label", { for: control.id }, label),
    control,
    remark,
  );
}

/** One line of text, or of another `type`. `choices` are offered while typing. */
export function text(name, label, { hint, wide, choices, ...attributes } = {}) {
  const list =
    choices &&
    h(
      "datalist",
      { id: `l${randomId()}` },
      choices.map((value) => h("option", { value })),
    );
  const control = h("input", { name, list: list?.id, autocomplete: "off", ...attributes });
  const element = field(label, control, { hint, wide });
  if (list) element.append(list);
  return element;
}

/** A number. With a `scale` of 0.01, the API's 0.97 is shown as 97. */
export function number(name, label, { scale = 1, value, ...options } = {}) {
  const shown = value == null ? null : tidy(value / scale);
  return text(name, label, { type: "number", step: "any", "data-scale": scale, value: shown, ...options });
}

export function lines(name, label, { hint, value, ...attributes } = {}) {
  return field(label, h("textarea", { name, rows: 3, ...attributes }, value), { hint, wide: true });
}

/** Options from values or [value, text] pairs. */
export function options(choices, chosen) {
  return choices.map((choice) => {
    const [value, label] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value, selected: value === chosen }, label);
  });
}

export function select(name, label, choices, { hint, wide, value, ...attributes } = {}) {
  return field(label, h("select", { name, ...attributes }, options(choices, value)), { hint, wide });
}

/** A box that is read as true or false; with a `value`, as an item of the list `name`. */
export function check(name, label, attributes) {
  return h("label.check", {}, h("input", { type: "checkbox", name, ...attributes }), h("span", {}, label));
}

export const fields = (...children) => h("div.fields", {}, children);
export const group = (legend, ...children) => h("fieldset", {}, h("legend", {}, legend), fields(children));
export const fold = (summary, ...children) => h("details", {}, h("summary", {}, summary), children);
export const control = (within, name) => within.querySelector(`[name="${CSS.escape(name)}"]`);

/** The values of the controls within an element. Blank ones are left out, so the API's defaults apply. */
export function read(within) {
  const values = {};
  for (const input of within.querySelectorAll("[name]:enabled")) {
    const listed = input.type === "checkbox" && input.hasAttribute("value");
    let value = input.value.trim();
    if (!input.name || value === "" || (listed && !input.checked)) continue;
    if (input.type === "checkbox" && !listed) value = input.checked;
    if (input.type === "number") value = tidy(value * input.dataset.scale);
    const names = input.name.split(".");
    const last = names.pop();
    const holder = names.reduce((outer, name) => (outer[name] ??= {}), values);
    holder[last] = listed ? [...(holder[last] ?? []), input.value] : value;
  }
  return values;
}

/** Mark and unfold the controls that an error names, and no others. */
export function markFaults(within, names = []) {
  within.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  const inputs = names.map((name) => name && control(within, name)).filter(Boolean);
  for (const input of inputs) {
    input.setAttribute("aria-invalid", "true");
    input.closest("details")?.setAttribute("open", "");
  }
  inputs[0]?.focus();
}

/** A form that calls `run` with its values, and shows what that returns or throws. */
export function form({ submit, run, beside }, ...children) {
  const outcome = h("div.outcome", { "aria-live": "polite" });
  const send = h("button.primary", {}, submit);
  const element = h("form", {}, children, buttons(send, beside), outcome);
  element.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.setAttribute("open", ""),
    true,
  );
  element.addEventListener("input", () => outcome.querySelector(".good:not(.lasting)")?.remove());
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (send.hasAttribute("aria-busy")) return;
    send.setAttribute("aria-busy", "true");
    fill(outcome);
    markFaults(element);
    try {
      fill(outcome, await run(read(element), element));
    } catch (error) {
      fill(outcome, problem(error));
      markFaults(
        element,
        error.errors?.map((item) => item.field),
      );
    } finally {
      send.removeAttribute("aria-busy");
      outcome.firstChild?.scrollIntoView({ block: "nearest" });
    }
  });
  return element;
}

/** A place to drop files on, which also opens the file dialog by click or keyboard. */
export function dropzone(label, hint, onFiles, { multiple = false } = {}) {
  const input = h("input.unseen", { type: "file", multiple, "aria-label": label });
  const zone = h("label.dropzone", {}, input, h("strong", {}, label), h("span", {}, hint));
  const take = (files) => files.length && onFiles([...files].slice(0, multiple ? undefined : 1));
  input.addEventListener("change", (event) => {
    event.stopPropagation();
    take(input.files);
    input.value = "";
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files);
    });
  }
  return zone;
}
