// Upload measurements: preview a file, settle how it is read, store it, and say what its channels are.

import { all, path } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { count, figure } from "../../lib/format.js";
import { control, dropzone, fields, fold, markFaults, read, text } from "../../lib/forms.js";
import { optionField, optionsAskedFor } from "../../lib/read-options.js";
import { dateTime } from "../../lib/time.js";
import {
  button,
  buttons,
  card,
  cardWith,
  empty,
  muted,
  notice,
  paged,
  problem,
  table,
} from "../../lib/widgets.js";
import { siteApi } from "../sites.js";
import { mappingForm } from "./channels.js";
import { showReceipt } from "./preview.js";
import { transfer } from "./transfer.js";

const OPTIONS = [
  "date_order",
  "timezone",
  "interval_label",
  "decimal",
  "time_column",
  "device_column",
  "sheet",
  "encoding",
  "on_conflict",
];

const sourceName = (file) =>
  file.name
    .split(".")[0]
    .replace(/[^\p{L}\p{N}_-]+/gu, "-")
    .slice(0, 60) || "logger";

/** The sources that already have most of a file's columns. */
function alike(receipt, channels) {
  const names = new Set(receipt.channels.map((channel) => channel.name));
  const shared = channels.filter((channel) => names.has(channel.name)).map((channel) => channel.source);
  return [...new Set(shared)].filter(
    (source) => shared.filter((one) => one === source).length > 0.8 * names.size,
  );
}

/** One file's card. It can be stored only as it was last previewed. */
function review(site, file, channels, { position, stored, skipped }) {
  const sources = [...new Set(channels.map((channel) => channel.source))];
  const hint = "The logger or table. Its later files go to the same source.";
  const settings = h(
    "fieldset.stack",
    { onchange: () => preview() },
    fields(text("source", "Source", { value: sourceName(file), choices: sources, hint })),
    fold("How to read the file", fields(OPTIONS.map((name) => optionField(name)))),
  );
  const outcome = h("div.stack");
  const skip = button("Leave it out", skipped);
  let newest = 0;

  function send(place, more) {
    const { source, ...query } = read(settings);
    if (!source) throw new Error("Name the source that this file comes from.");
    return transfer(place, siteApi(site, path`/sources/${source}/measurements`), file, { ...query, ...more });
  }
  function refuse(place, error) {
    fill(place, problem(error), buttons(button("Read it again", preview), skip));
    markFaults(settings, optionsAskedFor(error));
  }
  // Like columns do not prove the same logger: twin inverters have them too. So this only offers.
  function offer(receipt) {
    const chosen = control(settings, "source");
    const others = sources.includes(chosen.value.trim()) ? [] : alike(receipt, channels);
    const use = (source) =>
      button(
        `Add it to ${source}`,
        () => {
          chosen.value = source;
          preview();
        },
        "small",
      );
    const advice = "This would start a new source, although the site has these columns already.";
    return others.length > 0 && notice("info", h("p", {}, advice), buttons(others.slice(0, 6).map(use)));
  }
  async function store(place) {
    const { source } = read(settings);
    try {
      const sending = send(place, {});
      settings.disabled = true;
      stored(await sending, source);
    } catch (error) {
      settings.disabled = false;
      refuse(place, error);
    }
  }
  async function preview() {
    const [turn, place] = [++newest, h("div.stack")];
    fill(outcome, place);
    markFaults(settings);
    try {
      const previewed = JSON.stringify(read(settings));
      const receipt = await send(place, { dry_run: true });
      const confirm = () => (previewed === JSON.stringify(read(settings)) ? store(place) : preview());
      const keep = button(`Store ${count(receipt.rows, "row")}`, confirm, "primary");
      fill(place, offer(receipt), showReceipt(receipt, site.timezone), buttons(keep, skip));
    } catch (error) {
      if (turn === newest) refuse(place, error);
    }
  }
  preview();
  return cardWith(`Preview of ${file.name}`, muted(`${position}Nothing is stored yet.`), settings, outcome);
}

function history(site) {
  const columns = [
    ["Received", (upload) => dateTime(upload.received_at, site.timezone), "short"],
    ["Source", (upload) => upload.source ?? "–"],
    ["Rows", (upload) => figure(upload.rows, 0), "number"],
    ["Rejected rows", (upload) => figure(upload.rejected_rows, 0), "number"],
    ["New values", (upload) => figure(upload.stored_values, 0), "number"],
    ["First", (upload) => dateTime(upload.first, site.timezone), "number"],
    ["Last", (upload) => dateTime(upload.last, site.timezone), "number"],
  ];
  const none = () =>
    empty("Nothing uploaded yet", "Drop a file above. Sending the same one twice does no harm.");
  return paged(siteApi(site, "/uploads"), {}, (items) => (items.length ? table(columns, items) : none()), 10);
}

export async function page({ site }) {
  const [receipts, current, uploads] = [h("div.stack"), h("div.stack"), history(site)];

  /** Review files in turn, then map the channels of the sources that they went to. */
  async function take(files, index = 0, sources = new Set()) {
    const file = files[index];
    fill(current, h("div.live", { "aria-busy": "true" }));
    try {
      if (!file) {
        const source = sources.size === 1 ? [...sources][0] : undefined;
        return fill(
          current,
          sources.size > 0 && card("What the channels measure", await mappingForm(site, source)),
        );
      }
      const next = () => take(files, index + 1, sources);
      const stored = (receipt, source) => {
        const headline = `Stored ${count(receipt.rows, "row")} of ${file.name} in ${source}.`;
        receipts.append(card("Stored", notice("good", headline), showReceipt(receipt, site.timezone)));
        sources.add(source);
        uploads.refresh();
        next();
      };
      const position = files.length > 1 ? `File ${index + 1} of ${files.length}. ` : "";
      const channels = await all(siteApi(site, "/channels"));
      fill(current, review(site, file, channels, { position, stored, skipped: next }));
    } catch (error) {
      fill(current, problem(error));
    }
  }
  const formats = "CSV, Campbell TOA5, Excel, JSON or Parquet, also zipped. You see a preview first.";
  const zone = dropzone(
    "Drop files here, or choose them",
    formats,
    (files) => fill(receipts) && take(files),
    { multiple: true },
  );
  return [card("Upload measurements", zone), receipts, current, card("Upload history", uploads)];
}
