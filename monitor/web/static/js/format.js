// Numbers and times, for people. Times are in the browser's time zone.

import { h } from "./dom.js";

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

// Field → label, unit, decimals.
export const FIELDS = {
  oil_temp_c: ["Oil temperature", "°C", 1],
  ambient_c: ["Ambient", "°C", 1],
  oil_flow_l_min: ["Oil flow", "l/min", 1],
  power_kw: ["Power", "kW", 1],
  speed_rpm: ["Input speed", "rpm", 0],
  thermal_rating_kw: ["Thermal rating", "kW", 1],
  thermal_margin_kw: ["Thermal margin", "kW", 1],
  thermal_margin_pct: ["Thermal margin", "%", 0],
  max_power_kw: ["Sustainable power", "kW", 1],
  excess_temp_k: ["Warmer than normal", "K", 1],
  duty_pct: ["Duty", "%", 0],
  starts_per_hour: ["Starts", "per hour", 0],
  run_hours: ["Run time", "h", 0],
  unobserved_hours: ["Not observed", "h", 1],
  oil_hours: ["Run on this oil", "h", 0],
  oil_life_used_pct: ["Oil life used", "%", 0],
  oil_viscosity_cst: ["Oil viscosity", "cSt", 0],
  output_torque_nm: ["Output torque", "Nm", 0],
  equivalent_torque_nm: ["Equivalent torque so far", "Nm", 0],
  service_factor_required: ["Service factor required", "", 2],
  service_factor_available: ["Service factor, last day", "", 2],
  rated_life_used_pct: ["Rated life used", "%", 1],
};

export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const label = (field) => FIELDS[field]?.[0] ?? words(field);

// Thin spaces group the digits: a comma would be a decimal mark to half of the readers.
export function number(value, decimals = 0) {
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  const sign = Number(value.toFixed(decimals)) < 0 ? "−" : "";
  return sign + grouped + (fraction ? `.${fraction}` : "");
}

export const short = (value) => number(value, 2).replace(/\.?0+$/, "");

function digits(field, value) {
  const [, unit, decimals] = FIELDS[field];
  // Rounded up, it would show 90 % or 100 % hours before the alarm for it.
  if (field === "oil_life_used_pct") return number(Math.floor(value));
  return number(value, unit === "kW" && Math.abs(value) < 2 ? 2 : decimals);
}

export function text(field, value) {
  return value == null ? "unknown" : `${digits(field, value)}\u00a0${FIELDS[field][1]}`.trim();
}

export const unknown = (why = "unknown") => h("span.unknown", why);
export const figure = (value, unit) =>
  h("span.figure", value, unit && h("span.unit", `\u00a0${unit}`));

// The probe is at the end of its range, so the oil may be any amount hotter.
export const isSaturated = (state) => state.oil_temp_c != null && state.temp_margin_k == null;

export function isAtLeast(state, field) {
  if (field === "oil_temp_c") return isSaturated(state);
  return ["oil_life_used_pct", "oil_hours"].includes(field) && state.oil_life_is_at_least;
}

export function reading(state, field) {
  if (state[field] == null) return unknown();
  const atLeast = isAtLeast(state, field) && h("span.unit", "at least ");
  return figure([atLeast, digits(field, state[field])], FIELDS[field][1]);
}

export function duration(ms) {
  if (ms < MINUTE_MS) return `${Math.max(0, Math.floor(ms / 1000))} s`;
  if (ms < 2 * HOUR_MS) return `${Math.floor(ms / MINUTE_MS)} min`;
  return ms < 2 * DAY_MS ? `${Math.floor(ms / HOUR_MS)} h` : `${Math.floor(ms / DAY_MS)} days`;
}

export const count = (amount, noun, nouns = `${noun}s`) =>
  `${amount} ${amount === 1 ? noun : nouns}`;

function timeFormat(options) {
  const format = new Intl.DateTimeFormat("en-GB", options);
  return (time) => format.format(new Date(time));
}

const DAY = { day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit" };
export const day = timeFormat(DAY);
export const date = timeFormat({ ...DAY, year: "numeric" });
export const calendarDate = timeFormat({ ...DAY, year: "numeric", timeZone: "UTC" });
export const clock = timeFormat(CLOCK);
export const clockSeconds = timeFormat({ ...CLOCK, second: "2-digit" });
export const moment = (time) => `${day(time)}, ${clock(time)}`;
export const iso = (ms) => new Date(ms).toISOString();
