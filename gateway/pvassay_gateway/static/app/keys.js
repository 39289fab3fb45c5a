// Issue and revoke keys.

import { all, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { check, fields, form, select, text } from "../lib/forms.js";
import { words } from "../lib/format.js";
import { session } from "../lib/session.js";
import { DAY, dateTime, iso, ms } from "../lib/time.js";
import { action, badge, card, confirmed, copyable, live, muted, table } from "../lib/widgets.js";

const ROLES = [
  ["viewer", "Viewer: reads"],
  ["ingest", "Ingest: a logger that only posts"],
  ["field", "Field: adds curves and log entries"],
  ["engineer", "Engineer: everything but keys"],
  ["admin", "Admin: everything"],
];
const LIVES = [
  ["", "Never"],
  ["7", "In a week"],
  ["30", "In 30 days"],
  ["90", "In 90 days"],
  ["365", "In a year"],
];

function state(key) {
  if (key.revoked_at) return badge("Revoked", "bad");
  return key.expires_at && ms(key.expires_at) <= Date.now()
    ? badge("Expired", "warn")
    : badge("Active", "good");
}

function issueForm(sites, list) {
  const boxes = h(
    "div.checks",
    {},
    sites.map((site) => check("sites", site.name, { value: site.id })),
  );
  // An admin who is limited to some sites cannot issue a key for all.
  const limited = Boolean(session.me.sites);
  boxes.hidden = !limited;
  async function run({ name, role, days, reach, sites: chosen }) {
    if (reach === "some" && !chosen) throw new Error("Tick at least one site.");
    const expires_at = days && iso(Date.now() + days * DAY);
    const issued = await post("/v1/keys", {
      name,
      role,
      expires_at,
      sites: reach === "some" ? chosen : null,
    });
    await list.refresh();
    const advice = h("strong", {}, `Copy the key for ${issued.name} now. It is not shown again.`);
    return h("div.notice.good.lasting", {}, advice, copyable("New key", issued.key));
  }
  const reaches = [
    ["all", "Every site"],
    ["some", "Only chosen sites"],
  ].slice(limited ? 1 : 0);
  return form(
    { submit: "Issue key", run },
    fields(
      text("name", "Name", { required: true, hint: "Who or what will use it." }),
      select("role", "Role", ROLES),
      select("reach", "Sites", reaches, {
        onchange: (event) => (boxes.hidden = event.target.value === "all"),
      }),
      select("days", "Expires", LIVES),
    ),
    boxes,
  );
}

export async function page() {
  const sites = await all("/v1/sites");
  const siteName = (id) => sites.find((site) => site.id === id)?.name ?? id;
  async function revoke(key) {
    const effect =
      key.id === session.me.id ? "You are signed in with it." : "Whatever uses it stops at once.";
    if (!(await confirmed(`Revoke the key ${key.name}? ${effect}`, "Revoke the key"))) return;
    await remove(path`/v1/keys/${key.id}`);
    await list.refresh();
  }
  const columns = [
    ["Name", (key) => [key.name, key.id === session.me.id && muted("You are signed in with it")], "prose"],
    ["Role", (key) => words(key.role)],
    ["State", state],
    ["Sites", (key) => (key.sites ? key.sites.map(siteName).join(", ") || "None" : "Every site"), "prose"],
    ["Issued (UTC)", (key) => dateTime(key.created_at, "Z"), "short"],
    ["Expires (UTC)", (key) => (key.expires_at ? dateTime(key.expires_at, "Z") : "Never"), "short"],
    ["", (key) => !key.revoked_at && action("Revoke", () => revoke(key), "small"), "number"],
  ];
  const list = live(
    () => all("/v1/keys"),
    (keys) => table(columns, keys),
  );
  return [h("h1", {}, "Keys"), card("Issue a key", issueForm(sites, list)), card("Issued keys", list)];
}
