// The maintenance log.

import { patch, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { check, control, fields, fold, form, lines, select, text } from "../lib/forms.js";
import { may } from "../lib/session.js";
import { dateTime, span } from "../lib/time.js";
import { action, badge, buttons, card, confirmed, empty, muted, notice, paged } from "../lib/widgets.js";
import { siteApi } from "./sites.js";

const KINDS = ["note", "cleaning", "inspection", "repair", "replacement", "outage"];

function corrections(site, entry, changed) {
  const url = siteApi(site, path`/log/${entry.id}`);
  async function drop() {
    if (!(await confirmed("Delete this entry of the log?", "Delete the entry"))) return;
    await remove(url);
    await changed();
  }
  const run = (body) => patch(url, body).then(changed);
  const ending = () =>
    form(
      { submit: "Save the end", run },
      fields(text("end", "Ended", { type: "datetime-local", required: true })),
    );
  return [action("Delete", drop, "small"), entry.exclude && !entry.end && fold("Give it an end", ending())];
}

export function logEntries(site, size, editable = false) {
  function item(entry) {
    const start = dateTime(entry.start, site.timezone) + (entry.exclude ? " onward" : "");
    const when = entry.end ? span(entry.start, entry.end, site.timezone) : start;
    const [deletion, ending] = editable ? corrections(site, entry, () => list.refresh()) : [];
    const kind = buttons(
      h("b", {}, words(entry.kind)),
      entry.exclude && badge("Left out of analyses", "warn"),
    );
    return h(
      "li",
      {},
      h("div.spread", {}, kind, deletion),
      entry.text && h("p.written", {}, entry.text),
      muted(`${when} · ${entry.created_by}`),
      ending,
    );
  }
  const none = () =>
    empty("The log is empty", "Record cleanings, repairs and outages, so that analyses know of them.");
  const list = paged(
    siteApi(site, "/log"),
    {},
    (items) => (items.length ? h("ul.entries", {}, items.map(item)) : none()),
    size,
  );
  return list;
}

export async function page({ site }) {
  const list = logEntries(site, 25, may("engineer"));
  async function run(body, element) {
    await post(siteApi(site, "/log"), body);
    element.reset();
    await list.refresh();
    return notice("good", "The entry is in the log.");
  }
  const onchange = (event) => (control(adding, "exclude").checked = event.target.value === "outage");
  const adding = form(
    { submit: "Add entry", run },
    fields(
      select(
        "kind",
        "Kind",
        KINDS.map((kind) => [kind, words(kind)]),
        { onchange },
      ),
      text("start", "Start", { type: "datetime-local", hint: "On the site's clock. Blank means now." }),
      text("end", "End", { type: "datetime-local" }),
      lines("text", "What happened", { maxlength: 10000 }),
      check("exclude", "Leave this period out of analyses"),
    ),
  );
  return h(
    may("field") ? "div.columns" : "div.stack",
    {},
    card("Maintenance log", list),
    may("field") && card("Add an entry", adding),
  );
}
