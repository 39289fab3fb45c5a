// The frame of the pages, and the choice of a page by the address after "#".

import { get, path } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { may, session } from "../lib/session.js";
import { button, buttons, card, empty, linkButton, problem } from "../lib/widgets.js";
import { brand, signIn } from "./sign-in.js";
import { describeSite, sitePage } from "./sites.js";

// [name in the address, tab, module, least role]
const SITE_PAGES = [
  ["", "Dashboard", "./dashboard/page.js", "viewer"],
  ["upload", "Upload", "./data/upload.js", "engineer"],
  ["channels", "Channels", "./data/channels.js", "viewer"],
  ["alarms", "Alarms", "./alarms.js", "viewer"],
  ["log", "Log", "./log.js", "viewer"],
  ["capacity", "Capacity", "./analyses/capacity.js", "viewer"],
  ["iv", "I-V", "./analyses/iv.js", "viewer"],
  ["cpv", "CPV", "./analyses/cpv.js", "viewer"],
  ["forecast", "Forecast", "./analyses/forecast.js", "viewer"],
  ["settings", "Settings", "./site-form.js", "engineer"],
];
const OTHER_PAGES = [
  ["", "Fleet", "./fleet.js", "viewer"],
  ["new", "New site", "./site-form.js", "engineer"],
  ["keys", "Keys", "./keys.js", "admin"],
];

const [top, main] = [document.querySelector("#top"), document.querySelector("main")];
let visit = new AbortController();
let refusal = null;

const tab = (text, href, current) => h("a", { href, "aria-current": current && "page" }, text);

function bar(section) {
  const signOut = () => {
    session.end();
    location.assign("/");
  };
  const links = [
    tab("Fleet", "#/", section !== "keys"),
    may("admin") && tab("Keys", "#/keys", section === "keys"),
    may("field") && tab("Field page", "/field"),
    tab("API", "/docs"),
  ];
  const who = h("span", {}, `${session.me.name} · ${session.me.role}`);
  return h(
    "div.bar",
    {},
    button("Skip to the content", () => main.focus(), "skip"),
    h("a.brand", { href: "#/" }, brand()),
    h("nav", { "aria-label": "Main" }, links),
    h("div.who", {}, who, button("Sign out", signOut)),
  );
}

function siteHead(site, current) {
  const allowed = SITE_PAGES.filter(([, , , role]) => may(role));
  const tabs = allowed.map(([name, text]) => tab(text, sitePage(site, name), name === current));
  return [
    h("div", {}, h("h1", {}, site.name), h("p.muted", {}, describeSite(site))),
    h("nav.tabs", { "aria-label": "Site" }, tabs),
  ];
}

const deadEnd = (title, advice) => card(title, empty("", advice, linkButton("Go to the fleet", "#/")));

/** Give the title and the content of the page at an address. */
async function compose(parts, signal) {
  const site = parts[0] === "sites" && parts[1] ? await get(path`/v1/sites/${parts[1]}`) : null;
  const [name = "", ...rest] = site ? parts.slice(2) : parts;
  const [, title, module, role] = (site ? SITE_PAGES : OTHER_PAGES).find((page) => page[0] === name) ?? [];
  if (!module) return ["No such page", deadEnd("No such page", "Nothing is at this address.")];
  if (!may(role)) return [title, deadEnd(title, `This page needs a key with the role ${role}.`)];
  const content = await (await import(module)).page({ site, rest, signal }).catch(problem);
  return site ? [`${title} · ${site.name}`, [siteHead(site, name), content]] : [title, content];
}

async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  main.setAttribute("aria-busy", "true");
  let [title, content, parts] = ["Sign in", null, []];
  try {
    if (session.key) {
      session.me ??= await get("/v1/keys/me");
      parts = location.hash.split("/").slice(1).filter(Boolean).map(decodeURIComponent);
      [title, content] = await compose(parts, signal);
    } else {
      content = signIn(refusal, show);
      refusal = null;
    }
  } catch (error) {
    title = "Not available";
    content = card(
      "This page cannot be shown",
      problem(error),
      buttons(button("Try again", show), linkButton("Go to the fleet", "#/")),
    );
  }
  if (signal.aborted) return;
  document.title = `${title} · pvassay`;
  fill(top, session.key && session.me && bar(parts[0]));
  fill(main, content).removeAttribute("aria-busy");
  scrollTo(0, 0);
  (main.querySelector("[data-first]") ?? main).focus({ preventScroll: true });
}

addEventListener("hashchange", show);
addEventListener("keyrefused", (event) => {
  refusal = event.detail;
  session.end();
  show();
});
// A file dropped beside its target would replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
show();
