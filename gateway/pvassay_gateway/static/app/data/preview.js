// Show how a file was read.

import { h } from "../../lib/dom.js";
import { count, figure } from "../../lib/format.js";
import { dateTime } from "../../lib/time.js";
import { caveats, facts, muted, notice, table } from "../../lib/widgets.js";

const ORDERS = { dmy: "Day first", mdy: "Month first", ymd: "Year first" };
const STAMPS = { start: "The interval's start", end: "The interval's end", instant: "An instant" };
const SHOWN_COLUMNS = 40;

function sample({ preview, channels }, zone) {
  const values = (channel) => preview.values[channel.id] ?? preview.values[channel.name];
  const column = (channel) => [
    [channel.name, h("br"), muted(channel.unit ?? "no unit")],
    (i) => values(channel)?.[i] ?? "–",
    "number",
  ];
  const time = [`Time (${zone})`, (i) => dateTime(preview.time[i], zone, true)];
  const rows = preview.time.slice(0, 8).map((_, i) => i);
  return h(
    "div.compact.nowrap",
    {},
    table([time, ...channels.slice(0, SHOWN_COLUMNS).map(column)], rows, { grid: true }),
  );
}

function rejected(receipt) {
  const row = ({ line, reason, text }) => h("li", {}, `Line ${line}: ${reason} `, h("span.code", {}, text));
  const head = h("strong", {}, `${count(receipt.rejected_rows, "row")} cannot be read`);
  return notice("warn", head, h("ul", {}, receipt.rejected.slice(0, 5).map(row)));
}

/** The receipt of an upload or of a dry run. */
export function showReceipt(receipt, zone) {
  const { detected } = receipt;
  const unlessZero = (number) => number && figure(number, 0);
  return [
    facts(
      ["Rows", figure(receipt.rows, 0)],
      ["Channels", figure(receipt.channels.length, 0)],
      ["First", dateTime(receipt.first, zone)],
      ["Last", dateTime(receipt.last, zone)],
      ["Format", detected.format.toUpperCase()],
      ["The file's clock", detected.timezone ?? "Stated in each stamp"],
      ["Stamps mark", STAMPS[detected.interval_label]],
      ["Dates", ORDERS[detected.date_order]],
      ["Repeated rows", unlessZero(receipt.duplicate_rows)],
      ["Conflicting values", unlessZero(receipt.conflicting_values)],
    ),
    caveats(receipt.warnings),
    receipt.rejected_rows > 0 && rejected(receipt),
    receipt.preview && sample(receipt, zone),
  ];
}
