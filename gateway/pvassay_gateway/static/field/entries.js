// The list of entries: what waits, what was refused and why, and the results.

import { fill, h, save } from "../lib/dom.js";
import { amount, signedPct } from "../lib/format.js";
import { fields, fold, form, number, select, text } from "../lib/forms.js";
import { curveChart, findings, keyPoints, verdictOf } from "../lib/iv-curve.js";
import { optionField } from "../lib/read-options.js";
import { dateTime } from "../lib/time.js";
import { action, badge, button, buttons, caveats, confirmed, empty, muted, notice } from "../lib/widgets.js";
import { conditionFields } from "./capture.js";
import { moduleChoices } from "./catalog.js";
import * as outbox from "./outbox.js";

const STATES = { waiting: ["Waiting", "warn"], refused: ["Refused", "bad"], sent: ["Sent", "good"] };
const READ_OPTIONS = ["mapping", "decimal", "date_order", "timezone", "encoding", "sheet"];

const lacksPower = (entry) => !entry.results?.some((curve) => curve.pmp_w != null);

function result(curve, named) {
  const [words, tone] = verdictOf(curve);
  const against =
    curve.deviation_pct != null && `${signedPct(curve.deviation_pct)} from ${amount(curve.label_w, "W")}`;
  const doubt = curve.uncertainty && `Uncertainty ±\u00a0${amount(curve.uncertainty.expanded_pct, "%", 1)}`;
  return [
    h(
      `div.result.${tone}`,
      {},
      named && h("p", {}, curve.string),
      curve.pmp_w != null && h("p.power", {}, amount(curve.pmp_w, "W"), h("small", {}, " at STC")),
      h("strong", {}, words),
      [against, doubt].map((line) => line && h("p", {}, line)),
    ),
    findings(curve),
    curve.pmp_w != null &&
      fold("Curve and key points", curveChart([["At STC", curve]], 220), keyPoints(curve)),
  ];
}

/** Put an entry back in line. A new revision is a new request to the server, under the same id. */
async function retry(entry, changes, send) {
  await outbox.update(entry.id, {
    ...changes,
    state: "waiting",
    message: null,
    revision: (entry.revision ?? 0) + 1,
  });
  await send();
}

function correction(entry, send) {
  const { time, modules_in_series, ...shown } = entry.query;
  const run = (query) => retry(entry, { query: { time, modules_in_series, ...query } }, send);
  const reading = fields(READ_OPTIONS.map((name) => optionField(name, shown[name])));
  return fold(
    "Correct it",
    form(
      { submit: "Send corrected", run },
      text("string", "String", { value: shown.string }),
      conditionFields(shown),
      reading,
    ),
  );
}

function moduleQuestion(entry, send) {
  const choices = moduleChoices(entry.site.id);
  if (!choices.length) return notice("info", "The curve is stored. For its STC power, add a module below.");
  const run = ({ module, length }) =>
    retry(entry, { module, length, results: null, resultWarnings: null }, send);
  return form(
    { submit: "Get the result", run },
    muted("The curve is stored. Its STC power needs the right module and string length."),
    select("module", "Module", choices, { value: entry.module }),
    !entry.query.modules_in_series &&
      number("length", "Modules in the string", {
        value: entry.length,
        min: 1,
        step: 1,
        placeholder: "From the array",
      }),
  );
}

function remedies(entry, send) {
  async function discard() {
    const loss = entry.curves
      ? "The curve stays on the server."
      : "It was not stored, and will be gone for good.";
    if (await confirmed(`Discard this entry? ${loss}`, "Discard")) await outbox.discard(entry.id);
  }
  return [
    entry.bytes && correction(entry, send),
    buttons(
      action("Send again", () => retry(entry, {}, send)),
      entry.bytes && button("Save the file", () => save(new Blob([entry.bytes]), entry.name)),
      action("Discard", discard, "danger"),
    ),
  ];
}

function entryCard(entry, send) {
  const { state, site, results } = entry;
  const string = entry.query?.string ?? (results?.length === 1 && results[0].string);
  const title = entry.kind === "curve" ? string || entry.name : "Cleaning";
  const waiting = entry.curves
    ? "The curve is stored. Its result follows."
    : "Safe on this phone. It is sent when there is a connection.";
  return h(
    "article.card",
    { "aria-label": title },
    h(
      "header",
      {},
      h("h3", {}, title),
      badge(...STATES[state]),
      h("p.under", {}, muted(`${dateTime(entry.savedAt, site.timezone)} · ${site.name}`)),
    ),
    entry.body && h("p.written", {}, entry.body.text),
    state === "waiting" && h("p", {}, waiting),
    entry.message && notice(state === "refused" ? "bad" : "warn", entry.message),
    results?.map((curve) => result(curve, results.length > 1)),
    caveats([...(entry.warnings ?? []), ...(entry.resultWarnings ?? [])]),
    entry.curves && lacksPower(entry) && state !== "waiting" && moduleQuestion(entry, send),
    state === "refused" && remedies(entry, send),
  );
}

/** `show(entries)` draws only those that changed, so a correction that is being typed stays. */
export function entryList(send) {
  const element = h("div.stack");
  let drawn = new Map();
  element.show = (entries) => {
    const cards = entries.map((entry) => {
      const signature = JSON.stringify([
        entry.id,
        entry.state,
        entry.message,
        entry.revision,
        entry.curves,
        lacksPower(entry) && moduleChoices(entry.site.id),
      ]);
      return [signature, drawn.get(signature) ?? entryCard(entry, send)];
    });
    drawn = new Map(cards.reverse());
    if (!cards.length)
      return fill(
        element,
        empty("Nothing saved yet", "Curves and cleanings appear here with their results."),
      );
    const wanted = [...drawn.values()];
    for (const child of [...element.children]) if (!wanted.includes(child)) child.remove();
    wanted.forEach(
      (card, i) => element.children[i] === card || element.insertBefore(card, element.children[i] ?? null),
    );
  };
  return element;
}
