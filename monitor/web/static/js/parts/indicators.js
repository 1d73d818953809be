// The four things to know about a gearbox, as the fleet's rows and the gearbox's tiles show them.
// Each gives a value, a remark and perhaps a bar, and takes colour only from an active alarm.

import { h } from "../dom.js";
import { figure, isSaturated, number, reading, short, text, unknown } from "../format.js";
import { severityOf } from "../status.js";

const LIMIT_AT = 0.84; // of a bar's length, so that limits line up and an excess shows

// `share` is 1 at the limit.
function bar(share, severity, aheadShare) {
  const length = (part) => `${(100 * Math.min(Math.max(part * LIMIT_AT, 0), 1)).toFixed(1)}%`;
  if (share == null) return h("span.gauge.empty");
  return h(
    "span.gauge",
    { class: severity && `is-${severity}`, "--limit": length(1) },
    aheadShare > share &&
      h("span.ahead", { "--from": length(share), "--length": length(aheadShare) }),
    h("span.fill", { "--length": length(share) }),
  );
}

// The oil may be hotter than it reads, so no bar or forecast may show room below the limit.
const oilInDoubt = (gearbox) =>
  isSaturated(gearbox) ||
  gearbox.unwatched.includes("oil_temp_high") ||
  Boolean(severityOf(gearbox, ["oil_too_cool"]));

function oilTemperature(gearbox) {
  const { oil_temp_c: temp, oil_limit_c: limit, forecast_60min_c: ahead } = gearbox;
  const severity = severityOf(gearbox, ["oil_temp_high", "oil_temp_warning"]);
  const noShare = temp == null || (oilInDoubt(gearbox) && temp <= limit);
  return {
    value: reading(gearbox, "oil_temp_c"),
    remark: limit != null && `limit ${short(limit)} °C`,
    bar: bar(noShare ? null : temp / limit, severity, ahead == null ? null : ahead / limit),
  };
}

function thermalMargin(gearbox) {
  const { power_kw: power, thermal_rating_kw: rating, thermal_margin_pct: margin } = gearbox;
  if (gearbox.unwatched.includes("thermal_overload")) return { value: unknown(), bar: bar(null) };
  const known = margin != null && power != null && rating != null;
  return {
    value: reading(gearbox, "thermal_margin_pct"),
    remark:
      known && `${number(power, power < 100 ? 1 : 0)} of ${text("thermal_rating_kw", rating)}`,
    bar: bar(margin == null ? null : 1 - margin / 100, severityOf(gearbox, ["thermal_overload"])),
  };
}

function timeToLimit(gearbox) {
  const { minutes_to_limit: minutes, temp_margin_k: margin, forecast_60min_c: ahead } = gearbox;
  if (margin != null && margin < 0)
    return { value: figure("Exceeded"), remark: `by ${number(-margin, 1)} K` };
  if (oilInDoubt(gearbox) || gearbox.unwatched.includes("oil_temp_forecast"))
    return { value: unknown() };
  const remark = ahead != null && `in 1 h: ${number(ahead)} °C`;
  if (minutes != null) return { value: timeLeft(minutes), remark };
  if (ahead == null) return { value: unknown() };
  // The minutes and the forecast are worked out apart. Calm needs both, and no alarm against it.
  if (ahead >= gearbox.oil_limit_c) return { value: figure("< 1", "h"), remark };
  const against = ["oil_temp_high", "oil_temp_forecast"];
  const isPending = (kind) => gearbox.pending.includes(kind);
  const warned = severityOf(gearbox, against) || against.some(isPending);
  return { value: warned ? unknown() : h("span.calm", "Not in sight"), remark };
}

function timeLeft(minutes) {
  if (minutes < 1) return figure("< 1", "min");
  return minutes < 120 ? figure(number(minutes), "min") : figure(number(minutes / 60, 1), "h");
}

function oilLife(gearbox) {
  const { oil_life_used_pct: used, oil_hours_left: hours, oil_days_left: days } = gearbox;
  // The days come rounded to a tenth, which must not decide the unit.
  const calendarFirst = days != null && (hours == null || 24 * (days + 0.1) < hours);
  const left = calendarFirst
    ? `${number(days)} days left`
    : hours != null && `${number(hours)} h left`;
  const severity = severityOf(gearbox, ["oil_change_due", "oil_change_overdue"]);
  // Without the date of the last change, there may be much less left.
  const undated = used != null && gearbox.oil_life_is_at_least;
  return {
    value: reading(gearbox, "oil_life_used_pct"),
    remark: used >= 100 ? "overdue" : left && `${undated ? "at most " : ""}${left}`,
    bar: bar(used == null || (undated && !severity) ? null : used / 100, severity),
  };
}

export const INDICATORS = {
  "Oil temperature": oilTemperature,
  "Thermal margin": thermalMargin,
  "Time to limit": timeToLimit,
  "Oil life used": oilLife,
};

export function indicator(title, gearbox) {
  const { value, remark, bar: gauge } = INDICATORS[title](gearbox);
  return h(
    ".indicator",
    { class: gauge ? null : "barless" },
    value,
    h("span.remark", remark),
    gauge,
  );
}

export function runningText({ running, speed_rpm: speed }) {
  if (running == null) return null;
  return running ? ["Running", speed != null && ` at ${text("speed_rpm", speed)}`] : "Stopped";
}
