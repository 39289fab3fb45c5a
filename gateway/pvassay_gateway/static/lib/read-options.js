// The options that tell the API how to read a file, and which of them an answer asks for.

import { words } from "./format.js";
import { select, text } from "./forms.js";

const DETECT = ["", "Detect"];
const CHOICES = {
  date_order: [
    "Order of dates",
    [DETECT, ["dmy", "Day first (31/12)"], ["mdy", "Month first (12/31)"], ["ymd", "Year first"]],
  ],
  decimal: ["Decimal mark", [DETECT, [".", "Point (1.5)"], [",", "Comma (1,5)"]]],
  interval_label: [
    "Stamps mark",
    [DETECT, ["start", "The interval's start"], ["end", "The interval's end"], ["instant", "An instant"]],
  ],
  on_conflict: [
    "Where values differ",
    [
      ["", "Replace stored ones"],
      ["keep", "Keep stored ones"],
      ["reject", "Refuse the file"],
    ],
  ],
};
const TEXTS = {
  timezone: ["Zone of the file's clock", "A name, an offset, or “standard”."],
  device_column: ["Device column", "If each device has its own rows."],
  encoding: ["Text encoding", "Such as cp1250."],
  sheet: ["Sheet", "Of a workbook."],
  mapping: ["The file's own names", "Such as irradiance:Instraling; voltage:U"],
  dni_column: ["DNI column"],
  temp_column: ["Temperature column"],
  ghi: ["GHI column"],
  temp_air: ["Air temperature column"],
  cloud_cover: ["Cloud cover column"],
};
const BY_CODE = {
  ambiguous_decimal: "decimal",
  timezone_required: "timezone",
  nonexistent_time: "timezone",
  no_time_column: "time_column",
};

export function optionField(name, value) {
  if (CHOICES[name]) return select(name, ...CHOICES[name], { value });
  const [label, hint] = TEXTS[name] ?? [words(name)];
  return text(name, label, { hint, value, placeholder: "Detect" });
}

/** The names of the options that would settle a refusal. */
export const optionsAskedFor = (error) =>
  [...(error.errors ?? []).map((item) => item.field), BY_CODE[error.code]].filter(Boolean);
