// The oil, and the service record.

import { Resource, gearboxPath } from "../api.js";
import { changeOil, relearn, undoOilChange } from "../commands.js";
import { h } from "../dom.js";
import { calendarDate, clock, date, number, unknown, words } from "../format.js";
import {
  commandButton,
  csvLink,
  empty,
  fact,
  fieldFacts,
  headRow,
  notes,
  panel,
  pending,
} from "./panel.js";

const ACTIONS = {
  oil_change: "Oil changed",
  undo_oil_change: "Oil change undone",
  relearn: "Learning restarted",
  relearn_load: "Load count restarted",
};
const ASK_FOR_DATE =
  "The date of the last oil change is not known, so the oil may be older than is shown. Give " +
  "it in this gearbox's settings as last_oil_change, with the hours run since then as " +
  "oil_hours, and restart the monitor. Or change the oil, and record that here.";

const service = new Resource();

export function oilPanel(now, gearbox, { oil }) {
  const grade = [
    words(oil.kind),
    oil.iso_vg && `ISO VG ${oil.iso_vg}`,
    oil.quantity_l && `${number(oil.quantity_l, 1)} l`,
  ];
  const interval = [
    oil.interval_hours && `${number(oil.interval_hours)} h`,
    oil.interval_days && `${number(oil.interval_days)} days`,
  ];
  const undated = oil.life_is_at_least;
  const due = oil.due && `${calendarDate(oil.due)}${undated ? " or earlier" : ""}`;
  const firstInterval = undated ? "Assumed interval" : "Running-in interval";
  return panel(
    "Oil",
    commandButton(now, "Record oil change", () => changeOil(gearbox)),
    h(
      "dl.facts",
      fact("Fill", grade.filter(Boolean).join(", ")),
      fact(
        oil.running_in ? firstInterval : "Interval",
        interval.filter(Boolean).join(" or ") || unknown(),
      ),
      fact("Age counted from", oil.changed ? date(oil.changed) : unknown()),
      fact("Next change due", due || unknown()),
      fieldFacts(gearbox, ["oil_hours", "oil_life_used_pct"]),
    ),
    undated && notes([ASK_FOR_DATE]),
  );
}

export function servicePanel(now, gearbox) {
  const records = service.use(gearboxPath(gearbox.id, "service"), 15_000);
  const amount = (action) => records?.filter((record) => record.action === action).length;
  const tools = [
    amount("oil_change") > amount("undo_oil_change") &&
      commandButton(now, "Undo oil change", () => undoOilChange(gearbox)),
    commandButton(now, "Learn anew", () => relearn(gearbox)),
    csvLink("service record", gearboxPath(gearbox.id, "service.csv")),
  ];
  if (!records?.length)
    return panel(
      "Service record",
      tools,
      records ? empty("No service recorded so far.") : pending(service),
    );
  const rows = records.map((record) =>
    h(
      "tr",
      h("td.when", `${date(record.time)}, ${clock(record.time)}`),
      h("td.change", ACTIONS[record.action] ?? words(record.action), ` by ${record.by}`),
      h("td.detail", record.note),
    ),
  );
  return panel(
    "Service record",
    tools,
    h("table.log", headRow(["Time", "Work", "Note"]), h("tbody", rows)),
  );
}
