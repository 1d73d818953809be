// The mechanical load: hours run at each output torque, against what the gearbox is made for.

import { relearnLoad } from "../commands.js";
import { h } from "../dom.js";
import { figure, number, short } from "../format.js";
import { commandButton, empty, fact, fieldFacts, headRow, panel } from "./panel.js";

const MAX_BARS = 10;

const edge = (torqueNm) => short(Number(torqueNm.toPrecision(3)));

export function loadPanel(now, gearbox, { load }) {
  const limit = (name, value) => value != null && fact(name, figure(number(value), "Nm"));
  const optional = ["service_factor_required", "service_factor_available", "rated_life_used_pct"];
  return panel(
    "Load spectrum",
    commandButton(now, "Start load count anew", () => relearnLoad(gearbox)),
    load.spectrum.length ? spectrum(load) : empty("No running time with a known torque so far."),
    h(
      "dl.facts",
      fieldFacts(gearbox, ["output_torque_nm", "equivalent_torque_nm"]),
      limit("Nominal torque", load.nominal_torque_nm),
      limit("Maximum torque", load.max_torque_nm),
      fieldFacts(
        gearbox,
        optional.filter((field) => gearbox[field] != null),
      ),
    ),
  );
}

// Joins neighbours from the top down: the highest torques do the damage, and keep their detail.
function joined(bins) {
  const size = Math.ceil(bins.length / MAX_BARS);
  const bars = [];
  for (let end = bins.length; end > 0; end -= size) {
    const group = bins.slice(Math.max(end - size, 0), end);
    const hours = group.reduce((sum, bin) => sum + bin.hours, 0);
    bars.push({ from_nm: group[0].from_nm, to_nm: group.at(-1).to_nm, hours });
  }
  return bars;
}

function spectrum({ spectrum: bins, nominal_torque_nm: nominal }) {
  const bars = joined(bins);
  const most = Math.max(...bars.map((bar) => bar.hours));
  const rows = bars.map(({ from_nm: from, to_nm: to, hours }) =>
    h(
      "tr",
      h("th", { scope: "row" }, `${edge(from)} – ${edge(to)} Nm`),
      h(
        "td.share",
        h("span", { "--length": `${(100 * hours) / most}%` }),
        nominal != null && from >= nominal && h("small", "over nominal"),
      ),
      h("td", hours < 0.05 ? "< 0.1 h" : `${number(hours, 1)} h`),
    ),
  );
  return h(
    "table.spectrum",
    headRow(["Output torque", h("span.spoken", "Share"), "Run time"]),
    h("tbody", rows),
  );
}
