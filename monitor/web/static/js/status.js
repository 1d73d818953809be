// How bad things are, in words, shapes and order.

import { h } from "./dom.js";
import { words } from "./format.js";

const CIRCLE = "M10 1.5a8.5 8.5 0 1 0 .01 0z";

// Worst first. Each has a shape and a sign of its own, so that colour is never needed.
export const STATUSES = {
  critical: {
    label: "Critical",
    shape: "M6 1h8l5 5v8l-5 5H6l-5-5V6z",
    sign: "M7.7 5.8v5M7.7 14v.1M12.3 5.8v5M12.3 14v.1",
  },
  warning: { label: "Warning", shape: "M10 1.6 19.2 18H.8z", sign: "M10 7.8v4.2M10 15v.1" },
  unknown: {
    label: "No reading",
    shape: "M2 2h16v16H2z",
    sign: "M7.6 7.8a2.4 2.2 0 1 1 3.4 2c-.7.4-1 .7-1 1.4M10 14.2v.1",
  },
  pending: { label: "Pending", shape: CIRCLE, sign: "M10 5.5V10l3 2" },
  unwatched: {
    label: "Partly watched",
    shape: "M1 10q9-11.5 18 0q-9 11.5-18 0z",
    sign: "M4 17 16 3",
  },
  advisory: { label: "Advisory", shape: CIRCLE, sign: "M10 9.3v5M10 6v.1" },
  caution: { label: "Check settings", shape: "M10 1l9 9-9 9-9-9z", sign: "M10 6v4.5M10 13.5v.1" },
  normal: { label: "Normal", shape: "", sign: "m5.5 10.5 3 3 6-7" },
};
const ORDER = Object.keys(STATUSES);

// The monitor sends the alarms' titles, so that page, report and commands use the same words.
let titles = {};

export function useTitles(byKind) {
  titles = byKind ?? {};
}

export const kindLabel = (kind) => titles[kind] ?? words(kind);
export const rank = (status) => ORDER.indexOf(status);

// The worst severity among the active alarms of these kinds; shelving hides nothing here.
export function severityOf(gearbox, kinds) {
  const active = gearbox.alarms.filter(
    (alarm) => alarm.active && (kinds?.includes(alarm.kind) ?? true),
  );
  return gravest(active);
}

// All that holds, worst first. A gearbox is normal only if nothing else holds.
export function statusesOf(gearbox) {
  const holding = [
    severityOf(gearbox),
    gearbox.oil_temp_c == null && "unknown",
    gearbox.pending.length > 0 && "pending",
    gearbox.unwatched.length > 0 && "unwatched",
    gearbox.cautions.length > 0 && "caution",
  ];
  const statuses = ORDER.filter((status) => holding.includes(status));
  return statuses.length ? statuses : ["normal"];
}

export const statusOf = (gearbox) => statusesOf(gearbox)[0];

export const countWith = (status, gearboxes) =>
  gearboxes.filter((gearbox) => statusesOf(gearbox).includes(status)).length;

export const awaitsAck = (alarm) => !alarm.acknowledged && !alarm.shelved_until;
export const incidentAwaitsAck = (incident) => incident.alarms.some(awaitsAck);

export const gravest = (alarms) =>
  ORDER.find((status) => alarms.some((alarm) => alarm.severity === status));

export function statusIcon(status, { spoken = true, faded = false } = {}) {
  const { label, shape, sign } = STATUSES[status];
  const meaning = spoken ? { role: "img", "aria-label": label } : { "aria-hidden": true };
  return h(
    "svg.icon",
    { viewBox: "0 0 20 20", class: faded ? "faded" : `is-${status}`, ...meaning },
    h("path.shape", { d: shape }),
    h("path.sign", { d: sign }),
  );
}
