// Numbers and names for people. A missing value is a dash.

const PREFIXED = new Set(["W", "Wh", "VA", "var"]);
const PREFIXES = [
  [1e9, "G"],
  [1e6, "M"],
  [1e3, "k"],
];

/** With `decimals`, exactly that many; otherwise about four significant digits. */
export function figure(value, decimals) {
  if (value == null) return "–";
  const fixed = decimals ?? (Math.abs(value) >= 1000 ? 0 : null);
  const digits =
    fixed == null
      ? { maximumSignificantDigits: 4 }
      : { minimumFractionDigits: fixed, maximumFractionDigits: fixed };
  return value
    .toLocaleString("en-US", digits)
    .replace(/^-(?=[0.]+$)/, "")
    .replace("-", "−");
}

/** The divisor and unit that suit a size, such as [1000, "kW"]. */
export function scaled(size, unit) {
  if (unit === "fraction") return [0.01, "%"];
  const [divisor, prefix] = (PREFIXED.has(unit) && PREFIXES.find(([least]) => size >= least)) || [1, ""];
  return [divisor, unit ? prefix + unit : ""];
}

export function amount(value, unit, decimals) {
  if (typeof value !== "number") return value ?? "–";
  const [divisor, shown] = scaled(Math.abs(value), unit);
  return figure(value / divisor, decimals) + (shown === "deg" ? "°" : shown && `\u00a0${shown}`);
}

export const percent = (fraction, decimals = 1) => amount(fraction, "fraction", decimals);
export const signedPct = (value) => (value >= 0.05 ? "+" : "") + amount(value, "%", 1);
export const energy = (kwh) => amount(kwh == null ? null : kwh * 1000, "Wh");
export const count = (number, noun) => `${figure(number, 0)} ${noun}${number === 1 ? "" : "s"}`;
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const dcRating = (site) => site.arrays.reduce((sum, array) => sum + array.modules * array.stc_w, 0);
