// Alarms, their acknowledgment, and the rules that raise them.

import { all, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { check, fields, fold, form, number, select, text } from "../lib/forms.js";
import { may } from "../lib/session.js";
import { dateTime, duration, span } from "../lib/time.js";
import {
  action,
  badge,
  button,
  buttons,
  card,
  confirmed,
  empty,
  live,
  muted,
  notice,
  paged,
  table,
} from "../lib/widgets.js";
import { holdings, siteApi } from "./sites.js";

const LIMITS = {
  low_critical: "Critical below",
  low_warning: "Warn below",
  high_warning: "Warn above",
  high_critical: "Critical above",
};

const level = (alarm) => badge(words(alarm.level), alarm.level === "critical" ? "bad" : "warn");

function acknowledgment(site, alarm, changed) {
  if (alarm.acknowledged_at) {
    const by = `Acknowledged by ${alarm.acknowledged_by}, ${dateTime(alarm.acknowledged_at, site.timezone)}`;
    return muted(by, alarm.comment && `: ${alarm.comment}`);
  }
  if (!may("engineer")) return muted("Not acknowledged");
  async function run(body) {
    await post(path`/v1/alarms/${alarm.id}/acknowledge`, body);
    await changed();
  }
  function ask() {
    const question = form(
      { submit: "Acknowledge", run },
      text("comment", "Comment (optional)", { maxlength: 2000 }),
    );
    start.replaceWith(question);
    question.querySelector("input").focus();
  }
  const start = buttons(button("Acknowledge…", ask, "small"));
  return start;
}

function entries(site, alarms, changed) {
  const when = (alarm) =>
    alarm.cleared_at
      ? span(alarm.opened_at, alarm.cleared_at, site.timezone)
      : `Since ${dateTime(alarm.opened_at, site.timezone)}`;
  const entry = (alarm) =>
    h(
      "li",
      {},
      h("div.spread", {}, h("b", {}, alarm.name), level(alarm)),
      h("p", {}, alarm.message),
      muted(when(alarm)),
      acknowledgment(site, alarm, changed),
    );
  return h("ul.entries", {}, alarms.map(entry));
}

function alarmList(site, state, none, size) {
  const show = (alarms) => (alarms.length ? entries(site, alarms, () => list.refresh()) : none);
  const list = paged("/v1/alarms", { site: site.id, state }, show, size);
  return list;
}

export function openAlarms(site, size = 5) {
  return alarmList(site, "open", empty("No open alarms", "One opens when an alarm rule is broken."), size);
}

function describe(condition) {
  if (condition.kind === "silence") {
    const sender = condition.source ?? condition.camera ?? "the tracer";
    return `Nothing from ${sender} for ${duration(condition.after)}`;
  }
  if (condition.kind === "state") {
    const codes = (condition.normal ?? condition.faults).join(" or ");
    return `${condition.channel} is ${condition.normal ? "not " : ""}${codes}`;
  }
  const given = Object.keys(LIMITS).filter((name) => condition[name] != null);
  const limits = given.map(
    (name) => `${LIMITS[name].toLowerCase()} ${condition[name].toLocaleString("en-US")}`,
  );
  return `${condition.channel}: ${limits.join(", ")}`;
}

function ruleForms(site, { sources, channels }, changed) {
  const ruleForm = (kind, ...own) =>
    form(
      {
        submit: "Add rule",
        async run({ name, condition }, element) {
          await post(siteApi(site, "/alarm-rules"), { name, condition: { kind, ...condition } });
          element.reset();
          await changed();
          return notice("good", "The rule is added.");
        },
      },
      fields(
        text("name", "Name", { required: true }),
        own,
        check("condition.daylight_only", "Only in daylight"),
      ),
    );
  const spans = (...choices) => choices.map((choice) => [choice, duration(choice)]);
  const hint = "With a quantity, limits are in base units, such as W and not kW.";
  const limit = ruleForm(
    "limit",
    select(
      "condition.channel",
      "Channel",
      channels.map((channel) => channel.id),
      { hint },
    ),
    select("condition.delay", "Lasting", [["", "Any time"], ...spans("PT5M", "PT15M", "PT1H")]),
    Object.entries(LIMITS).map(([name, label]) => number(`condition.${name}`, label)),
  );
  const silence = ruleForm(
    "silence",
    select(
      "condition.source",
      "Source",
      sources.map((source) => source.name),
    ),
    select("condition.after", "Silent for", spans("PT15M", "PT1H", "PT6H", "P1D"), { value: "PT1H" }),
  );
  return [fold("Add a limit on a channel", limit), fold("Watch for a silent logger", silence)];
}

export async function page({ site }) {
  const held = await holdings(site);
  const open = openAlarms(site, 25);
  const past = alarmList(
    site,
    "cleared",
    empty("No past alarms", "An alarm moves here when its cause is gone."),
    10,
  );
  const changed = () => Promise.all([rules, open, past].map((list) => list.refresh()));
  async function drop(rule) {
    if (!(await confirmed(`Delete the rule ${rule.name}? Its past alarms stay.`, "Delete the rule"))) return;
    await remove(siteApi(site, path`/alarm-rules/${rule.id}`));
    await changed();
  }
  const columns = [
    ["Rule", (rule) => [rule.name, " ", !rule.enabled && badge("Off")], "prose"],
    ["Condition", (rule) => [describe(rule.condition), rule.error && notice("bad", rule.error)], "prose"],
    may("engineer") && ["", (rule) => action("Delete", () => drop(rule), "small"), "number"],
  ];
  const advice = held.channels.length
    ? "An engineer can add one here."
    : "Upload measurements, then add one here.";
  const rules = live(
    () => all(siteApi(site, "/alarm-rules")),
    (items) =>
      items.length
        ? table(columns.filter(Boolean), items, { grid: false })
        : empty("No rules, so no alarms", advice),
  );
  return [
    h("div.halves", {}, card("Open alarms", open), card("Past alarms", past)),
    card("Rules", rules, may("engineer") && held.channels.length > 0 && ruleForms(site, held, changed)),
  ];
}
