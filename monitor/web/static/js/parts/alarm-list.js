// The alarms that need attention, with what can be done about each.

import { acknowledge, shelve, unshelve } from "../commands.js";
import { h } from "../dom.js";
import { duration, moment } from "../format.js";
import { STATUSES, awaitsAck, kindLabel, statusIcon } from "../status.js";
import { commandButton, gearboxLink } from "./panel.js";

export function alarmList(now, alarms, { named }) {
  return h(
    "ul.alarm-list",
    alarms.map((alarm) => item(now, alarm, named)),
  );
}

function item(now, alarm, named) {
  const name = now.byId.get(alarm.gearbox)?.name ?? alarm.gearbox;
  const age = duration(now.nowMs - Date.parse(alarm.raised));
  const facts = [
    STATUSES[alarm.severity].label,
    alarm.active ? (now.live ? `active for ${age}` : "active when last seen") : "cleared",
    alarm.acknowledged ? "acknowledged" : "not acknowledged",
    alarm.shelved_until && `shelved until ${moment(alarm.shelved_until)}`,
  ];
  const button = (key, text, command, style) =>
    commandButton(now, text, command, {
      key,
      class: style,
      "aria-label": `${text}: ${kindLabel(alarm.kind)}, ${name}`,
    });
  return h(
    "li",
    {
      key: `${alarm.gearbox} ${alarm.kind}`,
      class: alarm.active && awaitsAck(alarm) ? `is-${alarm.severity}` : null,
    },
    statusIcon(alarm.severity, { spoken: false, faded: !alarm.active }),
    h(
      ".story",
      h(
        "p.headline",
        h("strong", kindLabel(alarm.kind)),
        named && gearboxLink(alarm.gearbox, name),
        h("span.remark", facts.filter(Boolean).join(" · ")),
      ),
      // The message has the figures of that moment, not the present ones.
      h("p.message", h("time", `${moment(alarm.raised)}: `), alarm.message),
    ),
    h(
      ".buttons",
      !alarm.acknowledged && button("ack", "Acknowledge", () => acknowledge(alarm), "primary"),
      alarm.shelved_until
        ? button("shelve", "Unshelve", () => unshelve(alarm))
        : button("shelve", "Shelve", () => shelve(alarm, name)),
    ),
  );
}
