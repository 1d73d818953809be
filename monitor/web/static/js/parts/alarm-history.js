// Every change of an alarm, newest first, a page at a time.

import { Resource, withQuery } from "../api.js";
import { h } from "../dom.js";
import { clockSeconds, date, words } from "../format.js";
import { redraw } from "../redraw.js";
import { kindLabel, statusIcon } from "../status.js";
import { csvLink, empty, gearboxLink, headRow, panel, pending } from "./panel.js";

const history = new Resource();
let shown = { gearbox: undefined, offset: 0 };

// Without `gearbox`, that of the whole fleet.
export function alarmHistory(now, pageSize, gearbox = null) {
  if (shown.gearbox !== gearbox) shown = { gearbox, offset: 0 };
  const scope = gearbox ? { gearbox } : {};
  const query = { ...scope, limit: pageSize + 1, offset: shown.offset };
  const changes = history.use(withQuery("api/alarms/history", query), 15_000);
  const turn = (text, by, possible) => {
    const onclick = () => {
      if (possible) shown.offset += by;
      redraw();
    };
    return h("button", { onclick, "aria-disabled": !possible }, text);
  };
  const more = changes?.length > pageSize;
  const tools = [
    (more || shown.offset > 0) && [
      turn("Newer", -pageSize, shown.offset > 0),
      turn("Older", pageSize, more),
    ],
    csvLink("alarm history", "api/alarms/history.csv", scope),
  ];
  if (!changes?.length)
    return panel("Alarm history", tools, changes ? empty("No alarm so far.") : pending(history));
  const titles = ["Time", !gearbox && "Gearbox", "Alarm", "Change", "Details"].filter(Boolean);
  const rows = changes.slice(0, pageSize).map((change) => row(now, change, !gearbox));
  return panel("Alarm history", tools, h("table.log", headRow(titles), h("tbody", rows)));
}

function row(now, change, named) {
  const name = now.byId.get(change.gearbox)?.name;
  const onset = ["raised", "escalated"].includes(change.event);
  return h(
    "tr",
    { key: `${change.time} ${change.gearbox} ${change.kind} ${change.event}` },
    h("td.when", `${date(change.time)}, ${clockSeconds(change.time)}`),
    named && h("td.who", name ? gearboxLink(change.gearbox, name) : change.gearbox),
    h("td.what", statusIcon(change.severity, { faded: true }), kindLabel(change.kind)),
    h("td.change", words(change.event), change.by && ` by ${change.by}`),
    h("td.detail", onset ? change.message : change.note),
  );
}
