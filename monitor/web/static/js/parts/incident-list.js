// The incidents that need attention: one line for each, which opens to show its alarms.

import { acknowledge, shelve, unshelve } from "../commands.js";
import { h } from "../dom.js";
import { count, duration, moment, short } from "../format.js";
import { STATUSES, awaitsAck, kindLabel, statusIcon } from "../status.js";
import { commandButton, gearboxLink } from "./panel.js";

const MAX_NAMED_GEARBOXES = 3;

// `here` is the id of the gearbox whose page this is, if any.
export function incidentList(now, incidents, here = null) {
  return h(
    "ul.alarm-list",
    incidents.map((incident) => incidentItem(now, incident, here)),
  );
}

const nameOf = (now, id) => now.byId.get(id)?.name ?? id;

function incidentItem(now, incident, here) {
  const { alarms, gearboxes } = incident;
  const cause = alarms.find((alarm) => alarm.gearbox === here) ?? alarms[0];
  const isAlone = alarms.length === 1;
  const where =
    gearboxes.length > 1 ? `${gearboxes.length} gearboxes` : nameOf(now, cause.gearbox);
  const ack = commandButton(now, "Acknowledge", () => acknowledge(incident), {
    class: "primary",
    "aria-label": `Acknowledge: ${incident.title}, ${where}`,
  });
  const isLoud = alarms.some((alarm) => alarm.active && awaitsAck(alarm));
  const shelved = alarms.filter((alarm) => alarm.shelved_until).length;
  const state = isAlone
    ? facts(now, cause)
    : facts(now, incident, shelved > 0 && `${count(shelved, "alarm")} shelved`);
  return h(
    "li",
    { key: incident.id, class: isLoud ? `is-${incident.severity}` : null },
    statusIcon(incident.severity, { spoken: false, faded: !incident.active }),
    h(
      ".story",
      h("p.headline", h("strong", incident.title), places(now, gearboxes, here), state),
      messages(now, cause),
      !isAlone && members(now, incident, cause),
    ),
    h(".buttons", !incident.acknowledged && ack, isAlone && shelveButton(now, cause)),
  );
}

function places(now, gearboxes, here) {
  const others = gearboxes.filter((id) => id !== here);
  if (here) {
    return (
      others.length > 0 && h("span", `and ${count(others.length, "more gearbox", "more gearboxes")}`)
    );
  }
  if (others.length > MAX_NAMED_GEARBOXES) return h("span", `${others.length} gearboxes`);
  return others.map((id) => gearboxLink(id, nameOf(now, id)));
}

// Of an alarm or an incident.
function facts(now, subject, more) {
  const age = duration(now.nowMs - Date.parse(subject.raised));
  const parts = [
    STATUSES[subject.severity].label,
    subject.active ? (now.live ? `active for ${age}` : "active when last seen") : "cleared",
    subject.acknowledged ? "acknowledged" : "not acknowledged",
    subject.shelved_until && `shelved until ${moment(subject.shelved_until)}`,
    more,
  ];
  return h("span.remark", parts.filter(Boolean).join(" · "));
}

// The message has the figures of the start. Without a connection, the present ones are unknown.
function messages(now, alarm) {
  const present = now.live && presentText(alarm);
  return [
    h("p.message", h("time", `${moment(alarm.raised)}: `), alarm.message),
    present && h("p.message.present", h("b", "Now: "), present),
  ];
}

// The line stays while the alarm is active. If it came and went, the buttons below would jump.
function presentText(alarm) {
  const { active, unit, present_message: message, present_value: value, value: atStart } = alarm;
  if (message) return message;
  if (!active || atStart == null) return null;
  if (value == null) return "the value is unknown.";
  if (short(value) === short(atStart)) return "the value is the same.";
  return `${short(value)} ${unit}. It was ${short(atStart)} ${unit} when raised.`;
}

function members(now, { alarms, gearboxes, title }, cause) {
  // The closed line names what else is wrong, so that the gravest alarm is never out of sight.
  const others = new Set(alarms.map((alarm) => kindLabel(alarm.kind)));
  others.delete(title);
  const also = others.size > 0 && `. Also: ${[...others].join(", ")}`;
  const item = (alarm) =>
    h(
      "li",
      { key: `${alarm.gearbox} ${alarm.kind}` },
      statusIcon(alarm.severity, { spoken: false, faded: !alarm.active }),
      h(
        ".story",
        h(
          "p.headline",
          h("strong", kindLabel(alarm.kind)),
          gearboxes.length > 1 && gearboxLink(alarm.gearbox, nameOf(now, alarm.gearbox)),
          facts(now, alarm),
        ),
        alarm !== cause && messages(now, alarm),
      ),
      h(".buttons", shelveButton(now, alarm)),
    );
  return h(
    "details",
    h("summary", `${alarms.length} alarms with one cause`, also),
    h("ul.members", alarms.map(item)),
  );
}

function shelveButton(now, alarm) {
  const name = nameOf(now, alarm.gearbox);
  const [text, command] = alarm.shelved_until
    ? ["Unshelve", () => unshelve(alarm)]
    : ["Shelve", () => shelve(alarm, name)];
  return commandButton(now, text, command, {
    key: "shelve",
    "aria-label": `${text}: ${kindLabel(alarm.kind)}, ${name}`,
  });
}
