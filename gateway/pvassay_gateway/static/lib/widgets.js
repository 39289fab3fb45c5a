// The pieces that pages are made of.

import { get } from "./api.js";
import { fill, h } from "./dom.js";

export const card = (title, ...children) => cardWith(title, null, ...children);

/** A card with a link, buttons or a remark beside its title. */
export function cardWith(title, aside, ...children) {
  const head = h("header", {}, h("h2", {}, title), aside && h("div.aside", {}, aside));
  return h("section.card", { "aria-label": title }, head, children);
}

/** A tone is "good", "warn", "bad" or "info". */
export const badge = (text, tone = "") => h(`span.badge.${tone}`, {}, text);
export const notice = (tone, ...children) => h(`div.notice.${tone}`, {}, children);
export const caveats = (list) => list.map((caveat) => notice("warn", caveat.message));
export const link = (text, href) => h("a", { href }, text);
export const linkButton = (text, href, kind = "") => h(`a.button.${kind}`, { href }, text);
export const button = (text, onclick, kind = "") => h(`button.${kind}`, { type: "button", onclick }, text);
export const muted = (...children) => h("span.muted", {}, children);
export const buttons = (...children) => h("div.buttons", {}, children);

export function problem(error) {
  const more = (error.errors ?? []).filter((item) => item.line && !error.message.includes(item.message));
  const lines = more.slice(0, 5).map((item) => h("li", {}, `Line ${item.line}: ${item.message}`));
  return h("div.notice.bad", { role: "alert" }, error.message, lines.length > 0 && h("ul", {}, lines));
}

/** What stands where there is nothing yet, and says what to do next. */
export function empty(title, advice, action) {
  return h("div.empty", {}, h("strong", {}, title), h("p", {}, advice), action);
}

/** Large figures, from [label, value, remark] rows. */
export function stats(...rows) {
  const tile = ([label, value, remark]) =>
    h("div", {}, h("dt", {}, label), h("dd.value", {}, value), remark && h("dd.muted", {}, remark));
  return h("dl.stats", {}, rows.filter(Boolean).map(tile));
}

/** Labelled values, from [label, value] rows. Rows without a value are left out. */
export function facts(...rows) {
  const pair = ([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value));
  return h("dl.facts", {}, rows.filter((row) => row?.[1]).map(pair));
}

/**
 * A table from [heading, cell(row), class] columns. On a phone each row of a wide table becomes a block,
 * unless `grid` keeps the columns and lets them scroll.
 */
export function table(columns, rows, { grid = columns.length < 4 } = {}) {
  const heading = ([label, , kind = ""]) =>
    h(`th.${kind}`, { scope: "col" }, label || h("span.unseen", {}, "Actions"));
  const line = (row) =>
    h(
      "tr",
      {},
      columns.map(([label, cell, kind = ""]) => {
        const content = cell(row);
        return h(`td.${kind}`, { "data-label": label }, (content || content === 0) && h("div", {}, content));
      }),
    );
  const parts = [h("thead", {}, h("tr", {}, columns.map(heading))), h("tbody", {}, rows.map(line))];
  return h("div.scroll", {}, h(grid ? "table" : "table.stacks", {}, parts));
}

/** A button for slow work, which shows a failure beside itself. */
export function action(text, work, kind = "") {
  let failure;
  const control = button(
    text,
    async () => {
      if (control.hasAttribute("aria-busy")) return;
      control.setAttribute("aria-busy", "true");
      failure?.remove();
      try {
        await work();
      } catch (error) {
        (control.closest(".buttons") ?? control).after((failure = problem(error)));
      } finally {
        control.removeAttribute("aria-busy");
      }
    },
    kind,
  );
  return control;
}

/** Ask before something that cannot be undone. */
export function confirmed(question, yes) {
  return new Promise((resolve) => {
    const answer = (text, value, kind) => button(text, () => dialog.close(value), kind);
    const choices = buttons(answer("Cancel", ""), answer(yes, "yes", "danger"));
    const dialog = h("dialog", { "aria-label": yes }, h("p", {}, question), choices);
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}

/**
 * An element that shows what `load` gives, and again on its `refresh()`. Unchanged data is not drawn
 * again, which keeps the keyboard's place, and a slow answer never replaces a newer one.
 */
export function live(load, show) {
  const element = h("div.live");
  let shown;
  let newest = 0;
  element.refresh = async () => {
    const turn = ++newest;
    element.setAttribute("aria-busy", "true");
    try {
      const data = await load();
      const text = JSON.stringify([data]);
      if (turn === newest && text !== shown) {
        fill(element, show(data));
        shown = text;
      }
    } catch (error) {
      if (turn === newest) {
        fill(element, problem(error));
        shown = undefined;
      }
    }
    if (turn === newest) element.removeAttribute("aria-busy");
  };
  element.refresh();
  return element;
}

/** A live list of the API's that grows by a page at a time. */
export function paged(url, query, show, size = 25) {
  let wanted = size;
  async function load() {
    const items = [];
    let cursor;
    do {
      const page = await get(url, { ...query, cursor, limit: Math.min(wanted - items.length, 1000) });
      items.push(...page.items);
      cursor = page.next;
    } while (cursor && items.length < wanted);
    return { items, more: Boolean(cursor) };
  }
  function grow() {
    wanted += 4 * size;
    return list.refresh();
  }
  const list = live(load, ({ items, more }) => [show(items), more && buttons(action("Show more", grow))]);
  return list;
}

/** Text to copy, such as a key or a link. */
export function copyable(label, text) {
  const box = h("input.code", { readonly: true, value: text, "aria-label": label });
  const copy = action("Copy", async () => {
    box.select();
    await (navigator.clipboard?.writeText(text) ?? document.execCommand("copy"));
    copy.textContent = "Copied";
  });
  return h("div.copyable", {}, box, copy);
}
