// What is no alarm, but keeps a gearbox from being normal: pending, unwatched, and cautions.

import { h } from "../dom.js";
import { steady } from "../lasting.js";
import { kindLabel, statusIcon } from "../status.js";
import { gearboxLink, panel } from "./panel.js";

const MAX_NAMED_KINDS = 2;

const titles = (kinds) => kinds.map(kindLabel).join(", ");

export const hasConcerns = ({ pending, unwatched, cautions }) =>
  pending.length + unwatched.length + cautions.length > 0;

// What has only just begun, for a line that is there anyway.
export function briefConcern(gearbox) {
  const brief = (list) => gearbox[list].filter((kind) => !gearbox.lasting[list].includes(kind));
  if (brief("pending").length) return `Pending: ${titles(brief("pending"))}`;
  return brief("unwatched").length ? `Not watched: ${titles(brief("unwatched"))}` : null;
}

export function concernChips(gearbox) {
  const { pending, unwatched, cautions } = steady(gearbox);
  const chip = (status, text, state) =>
    h(
      "li",
      { key: `${status} ${text}` },
      statusIcon(status, { spoken: false }),
      h("span", text, state && h("small", ` ${state}`)),
    );
  const group = (status, kinds, state) =>
    kinds.length > MAX_NAMED_KINDS
      ? [chip(status, `${kinds.length} alarms`, state)]
      : kinds.map((kind) => chip(status, kindLabel(kind), state));
  return [
    ...group("pending", pending, "pending"),
    ...group("unwatched", unwatched, "not watched"),
    ...(cautions.length ? [chip("caution", "Settings can hide a fault")] : []),
  ];
}

export function concernsPanel(gearboxes, { named }) {
  const items = gearboxes.map(steady).flatMap((gearbox) => concernItems(gearbox, named));
  return items.length > 0 && panel("Also needs attention", null, h("ul.alarm-list", items));
}

function concernItems({ id, name, pending, unwatched, cautions }, named) {
  const item = (status, headline, lines) =>
    h(
      "li",
      { key: `${id} ${status}` },
      statusIcon(status, { spoken: false }),
      h(
        ".story",
        h("p.headline", h("strong", headline), named && gearboxLink(id, name)),
        lines.map((line) => h("p.message", line)),
      ),
    );
  return [
    pending.length > 0 &&
      item("pending", `Pending: ${titles(pending)}`, [
        "The cause is there now. If it lasts, the alarm is raised.",
      ]),
    unwatched.length > 0 &&
      item("unwatched", `Not watched: ${titles(unwatched)}`, [
        "A value that is needed is unknown, so such a fault would raise no alarm now. " +
          "Check the gearbox's readings and sensors.",
      ]),
    cautions.length > 0 && item("caution", "The settings can hide a fault", cautions),
  ].filter(Boolean);
}
