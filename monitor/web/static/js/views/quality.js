// How well the alarms are tuned: how many there are, which are a nuisance, and what to look at.

import { Resource, withQuery } from "../api.js";
import { h } from "../dom.js";
import { DAY_MS, calendarDate, count, duration, figure, number } from "../format.js";
import { empty, gearboxLink, headRow, panel, pending } from "../parts/panel.js";
import { redraw } from "../redraw.js";
import { STATUSES } from "../status.js";

const SPANS_DAYS = { "1 day": 1, "7 days": 7, "30 days": 30, "1 year": 365 };
const TITLE = "Alarm quality";
const KEY = "A whole bar shows the alarms of a day. Its lower part shows the incidents.";

// It reads the whole history, so a flood of alarms must not make it ask again and again.
const quality = new Resource({ followsChanges: false });
let spanDays = 30;

const time = (seconds) => (seconds == null ? "none" : duration(1000 * seconds));

const LISTS = {
  most_frequent: {
    title: "Most frequent",
    none: "No alarm was raised.",
    column: "Raised",
    cell: (entry) => `${count(entry.count, "time")}, ${number(entry.share_pct)} % of all`,
  },
  chattering: {
    title: "Chattering",
    none: "No alarm was raised 3 times within 30 minutes.",
    column: "At its worst",
    cell: (entry) => `${entry.most_in_30_min} times in 30 min`,
  },
  long_standing: {
    title: "Long-standing",
    none: "No alarm was active for a day or longer.",
    column: "Longest time",
    cell: (entry) => `${time(entry.longest_s)}${entry.active ? ", active now" : ""}`,
  },
  slowest_acknowledged: {
    title: "Slowest to be acknowledged",
    none: "No incident was acknowledged.",
    column: "Usual time",
    cell: (entry) => time(entry.median_s),
  },
};

export function qualityView(now) {
  const query = {
    span_s: (spanDays * DAY_MS) / 1000,
    utc_offset_min: -new Date().getTimezoneOffset(),
  };
  const found = quality.use(withQuery("api/alarms/quality", query), 60_000);
  const head = h(
    ".page-head",
    h("div", h("h1", TITLE), h("p.remark", "Which alarms are a nuisance, and what to look at")),
    h(".segments", { role: "group", "aria-label": "Span" }, Object.entries(SPANS_DAYS).map(span)),
  );
  if (!found) return { title: TITLE, content: [head, h(".panel", pending(quality))] };
  const remark = quality.error ? `These figures are old. ${quality.error}` : found.note;
  const content = [
    head,
    remark && h(".panel", empty(remark)),
    h(".tiles", tiles(found)),
    dayPanel(found.by_day),
    Object.entries(LISTS).map(([name, list]) => listPanel(now, list, found[name])),
    waitPanel(found.time_to_acknowledge.by_severity),
  ];
  return { title: TITLE, content };
}

function span([text, days]) {
  const onclick = () => {
    spanDays = days;
    redraw();
  };
  return h("button", { onclick, "aria-pressed": days === spanDays }, text);
}

function tiles(found) {
  const { median_s: medianS, not_acknowledged: unanswered } = found.time_to_acknowledge;
  const tile = (title, value, remark) =>
    h(".panel", h("h2", title), h(".indicator.barless", figure(value), h("span.remark", remark)));
  const rate = (perDay) => number(perDay, perDay < 1 ? 2 : 1);
  return [
    tile("Incidents a day", rate(found.incidents_per_day), `${number(found.incidents)} in all`),
    tile("Alarms a day", rate(found.alarms_per_day), `${number(found.alarms)} in all`),
    tile("Most incidents in 10 min", found.most_incidents_in_10_min, "over 10 is a flood"),
    tile("Usual time to acknowledge", time(medianS), `${number(unanswered)} not acknowledged`),
  ];
}

function dayPanel(days) {
  const worst = days.reduce((a, b) => (b.alarms > a.alarms ? b : a));
  if (!worst.alarms) return null;
  const told = (day) =>
    `${calendarDate(day.date)}: ${count(day.alarms, "alarm")}, ${count(day.incidents, "incident")}`;
  const height = (amount) => `${(100 * amount) / worst.alarms}%`;
  const bar = (day) =>
    h("span", { title: told(day), "--all": height(day.alarms), "--part": height(day.incidents) });
  const summary = `The most were on ${told(worst)}.`;
  return panel(
    "Day by day",
    null,
    h(
      "figure.days",
      h(".bars", { role: "img", "aria-label": summary }, days.map(bar)),
      h("p.ends.remark", [days[0], days.at(-1)].map((day) => h("span", calendarDate(day.date)))),
      h("figcaption.remark", `${KEY} ${summary}`),
    ),
  );
}

function listPanel(now, { title, none, column, cell }, entries) {
  if (!entries.length) return panel(title, null, empty(none));
  const row = (entry) => {
    const name = now.byId.get(entry.gearbox)?.name;
    const value = entry.setting_value != null && ` = ${entry.setting_value}`;
    return h(
      "tr",
      h("td.who", name ? gearboxLink(entry.gearbox, name) : entry.gearbox),
      h("td.alarm", entry.title),
      h("td.amount", cell(entry)),
      h("td.detail", entry.setting && h("code", entry.setting, value), entry.advice),
    );
  };
  const head = headRow(["Gearbox", "Alarm", column, "Setting to look at"]);
  return panel(title, null, h("table.log.tuning", head, h("tbody", entries.map(row))));
}

function waitPanel(bySeverity) {
  const row = ([severity, waits]) =>
    h(
      "tr",
      h("th", { scope: "row" }, STATUSES[severity].label),
      h("td", time(waits.median_s)),
      h("td", time(waits.longest_s)),
      h("td", `${waits.not_acknowledged} of ${waits.acknowledged + waits.not_acknowledged}`),
    );
  const head = headRow(["Incident", "Usual", "Longest", "Not acknowledged"]);
  const rows = Object.entries(bySeverity).map(row);
  return panel("Time to acknowledge", null, h("table.waits", head, h("tbody", rows)));
}
