// Every gearbox on one screen, worst first.

import { h } from "../dom.js";
import { count } from "../format.js";
import { steady } from "../lasting.js";
import { briefConcern, concernChips } from "../parts/concerns.js";
import { INDICATORS, indicator, runningText } from "../parts/indicators.js";
import { empty, gearboxLink, headRow } from "../parts/panel.js";
import { redraw } from "../redraw.js";
import {
  STATUSES,
  countWith,
  kindLabel,
  rank,
  statusIcon,
  statusOf,
  statusesOf,
} from "../status.js";

// Rows would swap places at every poll if they followed each tenth of a degree.
const REORDER_AFTER_K = 2;
const MAX_CHIPS = 3;
// Kind → the one that says more. In a row short of room, it yields to the alarms that tell why.
const OUTDONE_BY = {
  oil_temp_warning: "oil_temp_high",
  oil_temp_forecast: "oil_temp_high",
  oil_change_due: "oil_change_overdue",
};

const filter = { text: "", status: null };
const sortMargins = new Map();

function sortMargin({ id, temp_margin_k: margin }) {
  const held = sortMargins.get(id);
  if (margin != null && !(Math.abs(margin - held) < REORDER_AFTER_K)) sortMargins.set(id, margin);
  return sortMargins.get(id) ?? 0;
}

function matches(gearbox) {
  const haystack = `${gearbox.id} ${gearbox.name}`.toLowerCase();
  // A row does not leave the list for something brief.
  const statuses = [gearbox, steady(gearbox)].flatMap(statusesOf);
  return (
    haystack.includes(filter.text.trim().toLowerCase()) &&
    (!filter.status || statuses.includes(filter.status))
  );
}

function narrow(change) {
  Object.assign(filter, change);
  redraw();
}

export function fleetView(now) {
  const gearboxes = now.gearboxes
    .map((gearbox) => ({ gearbox, status: statusOf(steady(gearbox)), margin: sortMargin(gearbox) }))
    .sort((a, b) => rank(a.status) - rank(b.status) || a.margin - b.margin)
    .map((entry) => entry.gearbox);
  const shown = gearboxes.filter(matches);
  const total = count(gearboxes.length, "gearbox", "gearboxes");
  const search = h("input", {
    type: "search",
    placeholder: "Find a gearbox",
    "aria-label": "Find a gearbox",
    value: filter.text,
    oninput: (event) => narrow({ text: event.target.value }),
  });
  const table = h(
    "table.fleet",
    headRow(["Gearbox", ...Object.keys(INDICATORS), "Alarms"]),
    h("tbody", shown.map(row)),
  );
  const scope =
    shown.length < gearboxes.length ? `${shown.length} of ${total}` : `${total}, worst first`;
  const content = [
    h(".page-head", h("div", h("h1", "Fleet"), h("p.remark", scope)), search),
    h(
      ".tally",
      { role: "group", "aria-label": "Show only" },
      Object.keys(STATUSES).map((status) => tally(status, gearboxes)),
    ),
    h(".panel", shown.length ? table : empty("No gearbox matches.")),
  ];
  return { title: "Fleet", content };
}

// One with an alarm for its broken probe is a warning, has no reading and is partly watched.
function tally(status, gearboxes) {
  const amount = countWith(status, gearboxes);
  const pressed = filter.status === status;
  return h(
    "button",
    {
      "aria-pressed": pressed,
      class: amount ? null : "none",
      onclick: () => narrow({ status: pressed ? null : status }),
    },
    statusIcon(status, { spoken: false, faded: !amount }),
    h("b", amount),
    " ",
    h("span", STATUSES[status].label),
  );
}

function row(gearbox) {
  const status = statusOf(gearbox);
  const name = h(
    "div",
    gearboxLink(gearbox.id, gearbox.name),
    h("span.remark", briefConcern(gearbox) ?? runningText(gearbox)),
  );
  return h(
    "tr",
    { key: gearbox.id, class: `is-${status}` },
    h("th", { scope: "row" }, h(".named", statusIcon(status), name)),
    Object.keys(INDICATORS).map((title) =>
      h("td", { "data-title": title }, indicator(title, gearbox)),
    ),
    h("td.alarms", chips(gearbox)),
  );
}

function chips(gearbox) {
  const alarms = gearbox.alarms.filter((alarm) => alarm.active || !alarm.acknowledged);
  const all = [...alarmChips(alarms), ...concernChips(gearbox)];
  return all.length > 0 && h("ul.chips", all);
}

function alarmChips(alarms) {
  const chip = (alarm) => {
    const state = !alarm.active
      ? "cleared"
      : alarm.shelved_until
        ? "shelved"
        : !alarm.acknowledged && "new";
    return h(
      "li",
      { key: alarm.kind, class: state === "new" ? `is-${alarm.severity}` : null },
      statusIcon(alarm.severity, { faded: !alarm.active }),
      h("span", kindLabel(alarm.kind), state && h("small", ` ${state}`)),
    );
  };
  const outdone = ({ kind }) =>
    alarms.some((other) => other.active && other.kind === OUTDONE_BY[kind]);
  const telling = alarms.filter((alarm) => !outdone(alarm));
  const shown = alarms.length > MAX_CHIPS ? telling.slice(0, MAX_CHIPS - 1) : alarms;
  const hidden = alarms.length - shown.length;
  return [...shown.map(chip), ...(hidden ? [h("li", `+${hidden} more`)] : [])];
}
