// The field page. Everything is saved on the phone first, and sent whenever the server can be reached.

import { identify } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { control, fold, form, options, select, text } from "../lib/forms.js";
import { moduleForms } from "../lib/iv-module.js";
import { may, session } from "../lib/session.js";
import {
  action,
  button,
  buttons,
  card,
  confirmed,
  empty,
  linkButton,
  muted,
  notice,
  problem,
} from "../lib/widgets.js";
import { cleaningForm, curveForm } from "./capture.js";
import { catalog, currentSite, refreshCatalog, remember } from "./catalog.js";
import { entryList } from "./entries.js";
import { prepareForOffline } from "./offline.js";
import * as outbox from "./outbox.js";
import { send } from "./sender.js";

const RETRY_MS = 20_000;

const [main, status] = [document.querySelector("main"), document.querySelector("#status")];
const [trouble, access, readiness, footer] = [1, 2, 3, 4].map(() => h("div.stack"));
const list = entryList(send);
const sendNow = action("Send now", () => synchronize(true), "primary");
const next = button("Next", () => scrollTo(0, 0));
const forms = { "I-V curve": curveForm(saved), Cleaning: cleaningForm(saved) };
const switches = Object.keys(forms).map((name) => button(name, () => showForm(name)));
const sitePicker = select("site", "Site", [], { onchange: (event) => chooseSite(event.target.value) });
const capture = h(
  "section.card",
  { "aria-label": "New entry" },
  sitePicker,
  h("div.pair", {}, switches),
  Object.values(forms),
);
const entries = h(
  "section.stack",
  { "aria-label": "Entries" },
  h("div.spread", {}, h("h2", {}, "Entries"), buttons(sendNow, next)),
  list,
);
const modules = fold(
  "Add a module (needs a connection)",
  h(
    "div.stack",
    {},
    moduleForms(() => currentSite().id, loadCatalog),
  ),
);
const report = (error) => fill(trouble, problem(error));

function showForm(chosen) {
  for (const [name, element] of Object.entries(forms)) element.hidden = name !== chosen;
  switches.forEach((one) => one.setAttribute("aria-pressed", one.textContent === chosen));
}

function chooseSite(id) {
  catalog.chosen.site = id;
  remember();
  showCatalog();
}

function showCatalog(newModule) {
  capture.hidden = modules.hidden = !currentSite() || !may("field", catalog.me);
  if (capture.hidden) return;
  fill(
    control(sitePicker, "site"),
    options(
      catalog.sites.map((site) => [site.id, site.name]),
      currentSite().id,
    ),
  );
  Object.values(forms).forEach((element) => element.update(newModule));
}

async function loadCatalog(newModule) {
  const before = JSON.stringify(catalog);
  await refreshCatalog();
  if (newModule || JSON.stringify(catalog) !== before) showCatalog(newModule);
  showAccess();
  await showEntries();
}

async function showEntries() {
  const kept = await outbox.entries();
  const number = (state) => kept.filter((entry) => entry.state === state).length;
  const counts = ["waiting", "refused"].filter(number).map((state) => `${number(state)} ${state}`);
  const words = [!navigator.onLine && "Offline", ...counts].filter(Boolean).join(" · ");
  status.className = number("refused") ? "bad" : words ? "warn" : "good";
  fill(status, words || (kept.length > 0 && "All sent"));
  sendNow.hidden = !number("waiting") || !session.key;
  entries.hidden = !kept.length && capture.hidden;
  next.hidden = !kept.length;
  list.show(kept);
}

async function saved() {
  await showEntries().catch(report);
  entries.scrollIntoView();
  synchronize();
}

async function signIn({ key }) {
  const me = await identify(key);
  if (!may("field", me))
    throw new Error(`A key with the role ${me.role} cannot add curves. Ask for a field key.`);
  session.start(key, me, true);
  await loadCatalog();
  synchronize();
}

async function signOut() {
  const unsent = (await outbox.entries()).filter((entry) => entry.state !== "sent");
  const question = "Some entries are not sent. They stay on this phone until someone signs in.";
  if (unsent.length && !(await confirmed(question, "Sign out"))) return;
  for (const entry of await outbox.entries()) if (entry.state === "sent") await outbox.discard(entry.id);
  session.end();
  Object.assign(catalog, { me: null, sites: [], modules: [] });
  remember();
  location.reload();
}

/** Ask for a key if there is none that will do. `refusal` is why the last one stopped working. */
function showAccess(refusal) {
  const weak = catalog.me && !may("field", catalog.me);
  const asking = () =>
    card(
      "Sign in",
      refusal && problem(refusal),
      session.key &&
        notice("warn", `A key with the role ${catalog.me.role} cannot add curves. Use a field key.`),
      currentSite() &&
        !weak &&
        h("p", {}, "You can go on working. Entries wait on this phone until you sign in."),
      form(
        { submit: "Sign in", run: signIn },
        text("key", "Key", {
          type: "password",
          required: true,
          hint: "It stays on this phone until you sign out.",
        }),
      ),
    );
  const nothing =
    catalog.me &&
    !currentSite() &&
    empty("No sites", "This key sees none. Ask an admin for one that covers your plant.");
  fill(access, !session.key || weak ? asking() : nothing);
  const who = catalog.me && muted(`Signed in as ${catalog.me.name}`);
  fill(footer, session.key && [who, buttons(linkButton("Full site", "/"), action("Sign out", signOut))]);
}

/** Send, and with `fully` read the catalog too. Offline, that is tried only when a person `asked`. */
async function synchronize(asked = false, fully = false) {
  try {
    fill(trouble);
    await showEntries();
    if (!session.key || !(navigator.onLine || asked)) return;
    const loading =
      fully && loadCatalog().catch((error) => catalog.me || error.status === 401 || report(error));
    await Promise.all([send(), loading]);
  } catch (error) {
    report(error);
  }
}

outbox.watch(() => showEntries().catch(report));
addEventListener("online", () => synchronize(false, true));
addEventListener("offline", () => synchronize());
addEventListener("keyrefused", (event) => {
  session.end();
  showAccess(event.detail);
});
document.addEventListener("visibilitychange", () => document.hidden || synchronize(false, true));
setInterval(() => synchronize(false, !catalog.me), RETRY_MS);

showForm("I-V curve");
showCatalog();
showAccess();
fill(main, trouble, access, capture, entries, modules, readiness, footer);
synchronize(false, true).then(() => main.removeAttribute("aria-busy"));
prepareForOffline().then(([tone, words]) => {
  fill(readiness, notice(tone, words));
  if (tone !== "good") main.prepend(readiness);
});
