// One gearbox in full.

import { Resource, gearboxPath } from "../api.js";
import { h } from "../dom.js";
import { label, short } from "../format.js";
import { alarmHistory } from "../parts/alarm-history.js";
import { briefConcern, concernsPanel } from "../parts/concerns.js";
import { incidentList } from "../parts/incident-list.js";
import { INDICATORS, indicator, runningText } from "../parts/indicators.js";
import { loadPanel } from "../parts/load.js";
import { fieldFacts, notes, panel } from "../parts/panel.js";
import { ratingPanel } from "../parts/rating.js";
import { oilPanel, servicePanel } from "../parts/service.js";
import { trendsPanel } from "../parts/trends.js";
import { STATUSES, statusIcon, statusOf, statusesOf } from "../status.js";

const described = new Resource();

export function gearboxView(now, id) {
  const gearbox = now.byId.get(id);
  if (!gearbox) {
    const way = h("p", "It may have left the settings. ", h("a", { href: "#/" }, "Show the fleet"));
    return { title: "No such gearbox", content: [h("h1", "No such gearbox"), way] };
  }
  const details = described.use(gearboxPath(id, "details"), 5000);
  const tiles = Object.keys(INDICATORS).map((title) =>
    h(".panel", h("h2", title), indicator(title, gearbox)),
  );
  const incidents = now.incidents.filter((incident) =>
    gearbox.alarms.some((alarm) => alarm.incident === incident.id),
  );
  const content = [
    heading(gearbox, details),
    h(".tiles", tiles),
    incidents.length > 0 &&
      h("section.panel", { "aria-label": "Alarms" }, incidentList(now, incidents, id)),
    concernsPanel([gearbox], { named: false }),
    trendsPanel(now, gearbox, details),
    details &&
      h(
        ".columns",
        h("div", ratingPanel(now, gearbox, details), assumptionsPanel(details)),
        h(
          "div",
          readingsPanel(gearbox, details),
          oilPanel(now, gearbox, details),
          loadPanel(now, gearbox, details),
        ),
      ),
    servicePanel(now, gearbox),
    alarmHistory(now, 10, id),
  ];
  return { key: `gearbox ${id}`, title: gearbox.name, content };
}

function heading(gearbox, details) {
  const facts = [
    gearbox.id,
    details?.model,
    details?.ratio && `ratio ${short(details.ratio)}`,
    runningText(gearbox),
  ];
  const line = facts.filter(Boolean).map((text, index) => [index > 0 && " · ", h("span", text)]);
  const labels = statusesOf(gearbox).map((status) => STATUSES[status].label);
  const condition = h("p.condition", briefConcern(gearbox) ?? labels.join(" · "));
  return h(
    ".page-head.named",
    statusIcon(statusOf(gearbox)),
    h("div", h("h1", gearbox.name), h("p.remark", line), condition),
  );
}

function readingsPanel(gearbox, details) {
  const measured = ["oil_flow_l_min", "speed_rpm"].filter((field) =>
    details.signals.includes(field),
  );
  const derived = [
    "excess_temp_k",
    "oil_viscosity_cst",
    "duty_pct",
    "starts_per_hour",
    "run_hours",
    "unobserved_hours",
  ];
  const faults = Object.entries(gearbox.faults).map(
    ([signal, why]) => `${label(signal)} is unknown: ${why}`,
  );
  return panel(
    "Readings",
    null,
    h("dl.facts", fieldFacts(gearbox, ["ambient_c", ...measured, ...derived])),
    notes(faults),
  );
}

function assumptionsPanel(details) {
  const lines = [...new Set([...details.rating.notes, ...details.notes])];
  return lines.length > 0 && panel("Assumptions", null, notes(lines));
}
