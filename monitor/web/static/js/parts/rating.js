// The thermal rating, factor by factor, as the catalogue works it out for the present conditions.

import { h } from "../dom.js";
import { number, reading, text, unknown, words } from "../format.js";
import { fieldFacts, headRow, panel } from "./panel.js";

export function ratingPanel(now, gearbox, { rating }) {
  const value = (step) => (now.live && step.value != null ? stepText(step, rating) : unknown());
  const rows = rating.steps.map((step) =>
    h(
      "tr",
      h(
        "th",
        { scope: "row" },
        words(step.name.replace(/_kw$/, "")),
        h("span.remark", now.live && step.why),
      ),
      h("td", value(step)),
    ),
  );
  const total = h(
    "tr",
    h("th", { scope: "row" }, "Thermal rating now"),
    h("td", reading(gearbox, "thermal_rating_kw")),
  );
  return panel(
    "Thermal rating",
    null,
    h("table.steps", headRow(["Step", "Value"]), h("tbody", rows), h("tfoot", total)),
    h("dl.facts", fieldFacts(gearbox, ["power_kw", "thermal_margin_kw", "max_power_kw"])),
  );
}

function stepText({ name, value }, { factors }) {
  if (name in factors) return `× ${number(value, 2)}`;
  return `${name === "cooler_credit_kw" ? "+ " : ""}${text("thermal_rating_kw", value)}`;
}
