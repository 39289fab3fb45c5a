// A site's dashboard, which keeps itself up to date.

import { get } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { addDays, timeOfDay } from "../../lib/time.js";
import { button, buttons, card, cardWith, link, live, muted, problem } from "../../lib/widgets.js";
import { openAlarms } from "../alarms.js";
import { logEntries } from "../log.js";
import {
  daysEnding,
  holdings,
  missingForRatio,
  noMeasurements,
  periodQuery,
  siteApi,
  sitePage,
} from "../sites.js";
import { calendar } from "./calendar.js";
import { cameras } from "./cameras.js";
import { latestValues } from "./latest.js";
import { dailyChart, headline } from "./performance.js";
import { plotsCard } from "./plots.js";

const REFRESH_MS = 30_000;
const SPANS = { Day: 1, Week: 7, Month: 31, Year: 365 };

/** What is on show. Until a day is chosen, the period ends with the newest data. */
class View {
  days = SPANS.Week;
  chosenDay = null;

  constructor(site, held) {
    Object.assign(this, { site, held });
  }
  get channels() {
    return this.held.channels;
  }
  get lastDay() {
    return this.chosenDay ?? this.held.lastDay;
  }
  get period() {
    return daysEnding(this.site, this.lastDay, this.days);
  }
}

function periodControls(view, changed) {
  const day = h("input", {
    type: "date",
    min: "1900-01-01",
    max: "2199-12-31",
    required: true,
    "aria-label": "Last day",
  });
  const spans = Object.entries(SPANS).map(([name, days]) =>
    button(name, () => choose(view.chosenDay, days), "small"),
  );
  function choose(lastDay, days = view.days) {
    Object.assign(view, { days, chosenDay: lastDay === view.held.lastDay ? null : lastDay });
    element.update();
    changed();
  }
  const step = (sign, label, by) =>
    h(
      "button.small",
      {
        type: "button",
        "aria-label": label,
        onclick: () => choose([addDays(view.lastDay, by * view.days), view.held.lastDay].sort()[0]),
      },
      sign,
    );
  const later = step("›", "Later", 1);
  const latest = button("Latest", () => choose(null), "small");
  day.addEventListener("change", () => day.validity.valid && choose(day.value));
  const element = h("div.toolbar", {}, buttons(spans), buttons(step("‹", "Earlier", -1), day, later, latest));
  element.update = () => {
    later.disabled = view.lastDay >= view.held.lastDay;
    if (day.value !== view.lastDay) day.value = view.lastDay;
    spans.forEach((span) => span.setAttribute("aria-pressed", SPANS[span.textContent] === view.days));
  };
  element.update();
  return element;
}

/** The parts that depend on measurements. `refresh()` reads all of them again. */
function measured(site, view) {
  async function rate() {
    const [missing, period] = [missingForRatio(site, view.channels), view.period];
    const query = { ...periodQuery(period), by: "day" };
    if (missing) return { missing };
    try {
      return { period, rating: await get(siteApi(site, "/performance"), query) };
    } catch (error) {
      if (error.code === "no_data") return { gap: error.message };
      throw error;
    }
  }
  let rated = rate();
  const figures = live(
    () => rated,
    (data) => headline(site, data),
  );
  const byDay = ({ rating, period }) =>
    rating?.periods.length > 1 &&
    card(
      "By day",
      h(
        "div.halves",
        {},
        ["energy", "ratio"].map((what) => dailyChart(site, rating, period, what)),
      ),
    );
  const daily = live(() => rated.catch(() => ({})), byDay);
  const [plots, days, latest] = [plotsCard(site, view), calendar(site, view), latestValues(site, view)];
  function readPeriod() {
    rated = rate();
    return [figures, daily, days].map((part) => part.refresh());
  }
  const controls = periodControls(view, () => [readPeriod(), plots.unzoom()]);
  function refresh() {
    controls.update();
    return Promise.all([...readPeriod(), plots.refresh(), latest.refresh()]);
  }
  return { controls, figures, daily, plots, days, latest, refresh };
}

export async function page({ site, signal }) {
  const view = new View(site, await holdings(site));
  const [alarms, log, images] = [openAlarms(site), logEntries(site, 4), cameras(site)];
  const [root, failure, updated] = [h("div.stack"), h("div.stack"), muted()];
  const stamp = () =>
    fill(updated, `Refreshes itself · last at ${timeOfDay(Date.now(), site.timezone, true)}`);
  let parts;

  function lay() {
    parts = view.held.lastDay ? measured(site, view) : null;
    const wide = [
      parts ? [parts.plots, parts.daily] : card("Measurements", noMeasurements(site)),
      card("Cameras", images),
    ];
    const narrow = [
      h(
        "div.stack.urgent",
        {},
        cardWith("Open alarms", link("All alarms", sitePage(site, "alarms")), alarms),
      ),
      parts && [card("Latest values", parts.latest), card("Completeness", parts.days)],
      cardWith("Log", link("Whole log", sitePage(site, "log")), log),
    ];
    const columns = h("div.columns", {}, h("div.stack", {}, wide), h("div.stack", {}, narrow));
    fill(root, parts && [h("div.toolbar", {}, parts.controls, updated), parts.figures], failure, columns);
  }

  /** Series are read again only when a source has sent something, or the last read failed. */
  async function refresh() {
    const [before, failed] = [view.held, root.querySelector("[role=alert]")];
    view.held = await holdings(site);
    if (Boolean(parts) !== Boolean(view.held.lastDay)) lay();
    else if (failed || JSON.stringify(before) !== JSON.stringify(view.held)) await parts?.refresh();
    await Promise.all([alarms, log, images].map((part) => part.refresh()));
  }

  let working = false;
  async function tick() {
    if (working || document.hidden) return;
    working = true;
    try {
      await refresh();
      fill(failure);
      stamp();
    } catch (error) {
      fill(failure, problem(error));
    }
    working = false;
  }
  if (signal.aborted) return null;
  const timer = setInterval(tick, REFRESH_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  document.addEventListener("visibilitychange", tick, { signal });
  lay();
  stamp();
  return root;
}
