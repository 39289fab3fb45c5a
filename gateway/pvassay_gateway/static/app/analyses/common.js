// What all analyses share: the form that starts one, the list of them, and the page of one.

import { all, get, path, post, request } from "../../lib/api.js";
import { fill, h, save } from "../../lib/dom.js";
import { count, words } from "../../lib/format.js";
import { check, control, form, lines, options, read, select, text } from "../../lib/forms.js";
import { may } from "../../lib/session.js";
import { addDays, dateTime } from "../../lib/time.js";
import {
  action,
  badge,
  buttons,
  card,
  caveats,
  empty,
  facts,
  link,
  notice,
  paged,
  table,
} from "../../lib/widgets.js";
import { fileBox } from "../data/transfer.js";
import { sitePage } from "../sites.js";
import { sharing } from "./links.js";

const POLL_MS = 1500;

// A kind of analysis is {page, name, title, url, role, advice, show(analysis, site)}.
const resultPage = (site, kind, id) => sitePage(site, kind.page, kind.name, id);

async function start(site, kind, body) {
  const opened = location.hash;
  const analysis = await post(kind.url, body);
  if (location.hash === opened) location.hash = resultPage(site, kind, analysis.id);
}

function parseRequest(json) {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new Error(`The request is not valid JSON: ${error.message}`);
  }
}

const jsonField = (value) =>
  lines("json", "Request", { class: "code", rows: 14, spellcheck: "false", value });

/** A form for the usual options. `build(values)` gives the request; as JSON, every option is at hand. */
export function runForm(site, kind, submit, build, ...children) {
  const usual = h("fieldset.stack", {}, children);
  const editor = jsonField();
  editor.hidden = true;
  function onchange({ target }) {
    if (target.checked) control(editor, "json").value = JSON.stringify(build(read(usual)), null, 2);
    [usual.disabled, editor.hidden] = [target.checked, !target.checked];
  }
  const run = ({ json }) => start(site, kind, usual.disabled ? parseRequest(json) : build(read(usual)));
  const beside = check("", "Edit the request as JSON", { onchange });
  return form({ submit, run, beside }, usual, editor);
}

/** Two date fields, `first_day` and `last_day`. */
export function dayFields(first, last, attributes) {
  return [
    ["first_day", "First day", first],
    ["last_day", "Last day", last],
  ].map(([name, label, value]) =>
    text(name, label, { type: "date", value, min: "1900-01-01", max: "2199-12-31", ...attributes }),
  );
}

/** The API's end is exclusive, and the form's last day is not. */
export const period = (first, last) => ({
  start: first && `${first}T00:00`,
  end: last && `${addDays(last, 1)}T00:00`,
});

export const automatic = (channels, label = "Automatic") => [
  ["", label],
  ...channels.map((channel) => channel.id),
];

/** A choice among a site's stored files, and a place to drop another, which is then chosen. */
export async function storedFile(site, { name, label, url, blank, required, drop, hint, options: offered }) {
  const choice = select(name, label, [], { required, wide: true });
  async function list(chosen) {
    const files = await all(url, { site: site.id });
    const choices = files.map((file) => [
      file.id,
      `${file.name} (${dateTime(file.created_at, site.timezone)})`,
    ]);
    if (blank || !files.length) choices.push(["", blank ?? "Add one first"]);
    fill(control(choice, name), options(choices, chosen));
  }
  async function stored(file) {
    await list(file.id);
    return `Stored ${file.name}: ${count(file.rows, "row")}.`;
  }
  await list();
  const query = (file) => ({ site: site.id, name: file.name.slice(0, 200) });
  return { choice, box: fileBox({ label: drop, hint, url, query, options: offered, stored }) };
}

export function history(site, kind, title) {
  const state = (item) =>
    item.status !== "succeeded" && badge(words(item.status), item.status === "failed" ? "bad" : "info");
  const columns = [
    [
      "Result",
      (item) => [link(item.summary ?? "In progress", resultPage(site, kind, item.id)), " ", state(item)],
      "prose",
    ],
    ["Run", (item) => dateTime(item.created_at, site.timezone), "short.fifth"],
    ["By", (item) => item.created_by, "fifth"],
  ];
  const advice = may(kind.role)
    ? kind.advice
    : `They appear here once someone with the role ${kind.role} runs one.`;
  const show = (items) => (items.length ? table(columns, items, { grid: false }) : empty("None yet", advice));
  return card(title, paged(kind.url, { site: site.id }, show, 5));
}

function downloads(site, kind, url, id) {
  const fetched = (label, file, look) =>
    action(
      label,
      async () => {
        const name = `${site.id}-${kind.page}-${id}.${file.split(".")[1]}`;
        save(await request("GET", `${url}/${file}`, { blob: true }), name);
      },
      look,
    );
  return h(
    "div.stack.downloads",
    {},
    buttons(
      fetched("Download report (PDF)", "report.pdf", "primary"),
      fetched("Report (HTML)", "report.html"),
      fetched("Data (CSV)", "data.csv"),
    ),
  );
}

function record(site, kind, analysis) {
  const { provenance } = analysis;
  const json = JSON.stringify(analysis.request, null, 2);
  const again = () =>
    form(
      { submit: "Run as a new analysis", run: (values) => start(site, kind, parseRequest(values.json)) },
      jsonField(json),
    );
  const whole = h("details", {}, h("summary", {}, "The request, with every default"));
  // A request can hold thousands of curves, so it is laid out only when asked for.
  whole.addEventListener(
    "toggle",
    () => whole.append(may(kind.role) ? again() : h("pre.code.tall", {}, json)),
    { once: true },
  );
  return card(
    "Record",
    facts(
      ["Run", dateTime(analysis.created_at, site.timezone)],
      ["By", analysis.created_by],
      ["Version", provenance?.versions.pvassay],
    ),
    provenance && h("p.muted", {}, "SHA-256 of the inputs: ", h("span.code", {}, provenance.inputs_sha256)),
    whole,
  );
}

/** The page of one analysis, at the `rest` of the address; it waits for one that is still running. */
export async function resultOf({ site, rest: [name, id], signal }, kinds) {
  const kind = kinds.find((one) => one.name === name);
  if (!kind || !id) throw new Error("No analysis is at this address.");
  const [url, body] = [kind.url + path`/${id}`, h("div.stack")];
  const head = (...more) =>
    h("div.spread", {}, h("h2.title", {}, link("‹ Back", sitePage(site, kind.page)), kind.title), more);
  async function show() {
    const analysis = await get(url);
    if (analysis.site !== site.id) throw new Error("This analysis belongs to another site.");
    if (analysis.status === "failed")
      return fill(body, head(), notice("bad", analysis.error.detail), record(site, kind, analysis));
    if (analysis.status !== "succeeded") {
      const later = () =>
        signal.aborted || show().catch((error) => fill(body, head(), notice("bad", error.message)));
      setTimeout(later, POLL_MS);
      return fill(
        body,
        head(),
        notice("info", `${words(analysis.status)}. The result appears here by itself.`),
      );
    }
    const [headline, ...details] = await kind.show(analysis, site);
    const ending = h(
      may("engineer") ? "div.halves" : "div.stack",
      {},
      may("engineer") && sharing(site, url),
      record(site, kind, analysis),
    );
    return fill(
      body,
      head(downloads(site, kind, url, id)),
      headline,
      caveats(analysis.warnings),
      details,
      ending,
    );
  }
  return show();
}

export const verdict = (tone, headline, ...more) =>
  h(
    `div.notice.verdict.${tone}`,
    {},
    h("strong", {}, headline),
    more.filter(Boolean).map((line) => h("p", {}, line)),
  );
