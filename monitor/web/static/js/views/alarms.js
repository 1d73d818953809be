// The incidents and the alarm history of the whole fleet.

import { acknowledgeAll } from "../commands.js";
import { h } from "../dom.js";
import { alarmHistory } from "../parts/alarm-history.js";
import { concernsPanel, hasConcerns } from "../parts/concerns.js";
import { incidentList } from "../parts/incident-list.js";
import { commandButton, empty, panel } from "../parts/panel.js";
import { incidentAwaitsAck } from "../status.js";

export function alarmsView(now) {
  const shelved = now.incidents.filter((incident) => incident.shelved);
  const current = now.incidents.filter((incident) => !incident.shelved);
  const waiting = current.filter(incidentAwaitsAck);
  const all =
    waiting.length > 1 && commandButton(now, "Acknowledge all", () => acknowledgeAll(waiting));
  const list = (incidents) => incidentList(now, incidents);
  const calm = now.gearboxes.some(hasConcerns)
    ? "No alarm is raised so far."
    : "No alarm needs attention.";
  const none = empty(now.live ? calm : "Unknown: there was none when last seen.");
  const content = [
    h("h1", "Alarms"),
    panel("Current", all, current.length ? list(current) : none),
    concernsPanel(now.gearboxes, { named: true }),
    shelved.length > 0 && panel("Shelved", null, list(shelved)),
    alarmHistory(now, 25),
  ];
  return { title: "Alarms", content };
}
