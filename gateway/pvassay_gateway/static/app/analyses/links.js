// Links that open one report without a key.

import { all, path, post, remove } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { fields, form, select, text } from "../../lib/forms.js";
import { DAY, date, iso } from "../../lib/time.js";
import { action, card, confirmed, copyable, live, muted, table } from "../../lib/widgets.js";

const LIVES = [
  ["7", "A week"],
  ["30", "30 days"],
  ["90", "90 days"],
  ["364", "A year"],
];

export function sharing(site, url) {
  async function revoke(link) {
    if (!(await confirmed("Revoke this link? It stops working at once.", "Revoke the link"))) return;
    await remove(url + path`/links/${link.id}`);
    fill(making.querySelector(".outcome"));
    await list.refresh();
  }
  async function run({ name, days }) {
    const link = await post(`${url}/links`, { name, expires_at: iso(Date.now() + days * DAY) });
    await list.refresh();
    const whole = (address) => new URL(address, location.href).href;
    return h(
      "div.notice.good.lasting",
      {},
      h("strong", {}, "Copy the link now. It is not shown again."),
      h("div", {}, muted("Web page"), copyable("Link to the web page", whole(link.url))),
      h("div", {}, muted("PDF"), copyable("Link to the PDF", whole(link.pdf_url))),
    );
  }
  const columns = [
    ["Link for", (link) => link.name || "No name", "prose"],
    ["Expires", (link) => date(link.expires_at, site.timezone), "short"],
    ["", (link) => action("Revoke", () => revoke(link), "small"), "number"],
  ];
  const list = live(
    () => all(`${url}/links`),
    (links) => links.length > 0 && table(columns, links),
  );
  const making = form(
    { submit: "Make a link", run },
    fields(
      text("name", "Who it is for", { maxlength: 100 }),
      select("days", "Lasts", LIVES, { value: "30" }),
    ),
  );
  return card(
    "Share the report",
    muted("A link opens this report, and nothing else, without a key."),
    making,
    list,
  );
}
