// The building blocks of a view.

import { withQuery } from "../api.js";
import { h } from "../dom.js";
import { label, reading } from "../format.js";

export function panel(title, tools, ...content) {
  const head = h(".panel-head", h("h2", title), tools && h(".buttons", tools));
  return h("section.panel", { key: title, "aria-label": title }, head, content);
}

// Stays focusable when it is off, so that a lost connection does not move the keyboard's place.
export function commandButton(now, text, command, attributes = {}) {
  const off = now.connection === "lost";
  return h(
    "button",
    { key: text, ...attributes, "aria-disabled": off, onclick: off ? null : command },
    text,
  );
}

// Where decimals have a comma, a spreadsheet expects semicolons between the cells.
export function csvLink(what, path, query = {}) {
  const separator = (1.5).toLocaleString(navigator.language).includes(",") ? "semicolon" : "comma";
  const href = withQuery(path, { ...query, separator });
  return h("a.button", { href, download: "", "aria-label": `Export CSV: ${what}` }, "Export CSV");
}

export const empty = (text) => h("p.empty-note", text);
export const pending = (resource) => empty(resource.error ?? "Loading…");
export const fact = (name, value) => h("div", h("dt", name), h("dd", value));
export const fieldFacts = (state, fields) =>
  fields.map((field) => fact(label(field), reading(state, field)));
export const notes = (lines) =>
  lines.length > 0 &&
  h(
    "ul.notes",
    lines.map((line) => h("li", line)),
  );
export const headRow = (titles) =>
  h(
    "thead",
    h(
      "tr",
      titles.map((title) => h("th", { scope: "col" }, title)),
    ),
  );
export const gearboxLink = (id, name) => h("a", { href: `#/gearbox/${id}` }, name);
