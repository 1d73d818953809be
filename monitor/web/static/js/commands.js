// What a person can ask of the monitor, with the dialogs that confirm it.

import { expireResources, gearboxPath, request } from "./api.js";
import { h, patch } from "./dom.js";
import { count, isAtLeast, moment, text } from "./format.js";
import { present, refresh } from "./live.js";
import { prefer, preference } from "./preferences.js";
import { redraw } from "./redraw.js";
import { gravest, kindLabel } from "./status.js";

const SHELVE_HOURS = {
  "1 hour": 1,
  "4 hours": 4,
  "8 hours": 8,
  "1 day": 24,
  "3 days": 72,
  "7 days": 168,
};
const NOTICE_MS = 8000;

export let notice = null;

function tell(message, failed = false) {
  const shown = (notice = { message, failed });
  redraw();
  setTimeout(() => {
    if (notice === shown) notice = null;
    redraw();
  }, NOTICE_MS);
}

// The monitor answers with ids and UTC; people here know names and their own clock.
async function send(id, action, fields = {}) {
  const body = { by: preference("name"), ...fields };
  const { message } = await request(gearboxPath(id, action), { body });
  const said = message
    .replace(`${id}: `, "")
    .replace(/\b[a-z]+(_[a-z]+)+\b/g, (kind) => `“${kindLabel(kind)}”`)
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => moment(time));
  return `${present().byId.get(id)?.name ?? id}: ${said}`;
}

async function done(message) {
  tell(message);
  expireResources();
  await refresh();
}

const sendFor = (alarm, action, fields) =>
  send(alarm.gearbox, `alarms/${alarm.kind}/${action}`, fields);
const atOnce = (sent) => sent.then(done, (error) => tell(error.message, true));

// With the severity that was on the screen: a graver alarm that came since has not been seen.
async function sendAck(incident, fields) {
  const body = { by: preference("name"), severity: gravest(incident.alarms), ...fields };
  try {
    const path = `api/incidents/${encodeURIComponent(incident.id)}/ack`;
    const { message } = await request(path, { body });
    return message.startsWith("Nothing") ? message : `Acknowledged “${incident.title}”.`;
  } catch (error) {
    if (error.status !== 404) throw error;
    return `“${incident.title}” is over, and was acknowledged already.`;
  }
}

function confirm({ title, explanation, verb, fields, act }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  // One id for every try: after a lost answer, pressing again has no second effect.
  const id = crypto.getRandomValues(new Uint32Array(3)).join("-");
  let busy = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const given = Object.fromEntries(new FormData(event.target));
    prefer("name", given.by);
    busy = true;
    show();
    try {
      const message = await act({ ...given, id });
      dialog.close();
      await done(message);
    } catch (error) {
      busy = false;
      show(error.message);
    }
  }

  function show(error) {
    const name = { name: "by", maxlength: 100, autocomplete: "name", value: preference("name") };
    const buttons = [
      h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      h("button.primary", { "aria-disabled": busy }, verb),
    ];
    const form = h(
      "form",
      { onsubmit },
      h("h2", { id: "dialog-title" }, title),
      h("p", explanation),
      fields,
      h("label", "Your name", h("input", name)),
      h("label", "Note (optional)", h("textarea", { name: "note", maxlength: 1000, rows: 2 })),
      error && h("p.failure", { role: "alert" }, error),
      h(".buttons", buttons),
    );
    patch(dialog, form);
  }

  dialog.setAttribute("aria-labelledby", "dialog-title");
  // The Enter that opened the dialog, held a little long, must not confirm it too.
  dialog.addEventListener("keydown", (event) => {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  });
  dialog.onclose = () => dialog.remove();
  show();
  dialog.showModal();
}

export const acknowledge = (incident) => atOnce(sendAck(incident));
export const unshelve = (alarm) => atOnce(sendFor(alarm, "unshelve"));

// Only those that were on the screen: one raised while the dialog is open has not been seen.
export function acknowledgeAll(incidents) {
  confirm({
    title: `Acknowledge ${count(incidents.length, "incident")}?`,
    explanation: "Those that are active stay in the list until their cause is gone.",
    verb: "Acknowledge",
    async act(fields) {
      for (const incident of incidents) await sendAck(incident, fields);
      return `Acknowledged ${count(incidents.length, "incident")}.`;
    },
  });
}

export function shelve(alarm, name) {
  const options = Object.entries(SHELVE_HOURS).map(([name, hours]) =>
    h("option", { value: hours * 3600 }, name),
  );
  confirm({
    title: `Shelve “${kindLabel(alarm.kind)}” on ${name}?`,
    explanation: "It stays in the list, but notifies nobody until the time is up.",
    verb: "Shelve",
    fields: h("label", "For", h("select", { name: "duration_s" }, options)),
    act: (fields) => sendFor(alarm, "shelve", fields),
  });
}

export function changeOil(gearbox) {
  const usedPct = gearbox.oil_life_used_pct;
  const atLeast = usedPct != null && isAtLeast(gearbox, "oil_life_used_pct");
  const used = `${atLeast ? "at least " : ""}${text("oil_life_used_pct", usedPct)}`;
  confirm({
    title: `Record an oil change on ${gearbox.name}?`,
    explanation: `The oil's life starts anew (used so far: ${used}). This goes into the service record.`,
    verb: "Record oil change",
    act: (fields) => send(gearbox.id, "oil-change", fields),
  });
}

export function undoOilChange(gearbox) {
  confirm({
    title: `Undo the last oil change on ${gearbox.name}?`,
    explanation: "For a change recorded by mistake: the old oil's hours and age come back.",
    verb: "Undo oil change",
    act: (fields) => send(gearbox.id, "oil-change/undo", fields),
  });
}

export function relearn(gearbox) {
  confirm({
    title: `Learn ${gearbox.name} anew?`,
    explanation:
      "For use after a repair. The monitor forgets this gearbox's normal temperature, and takes " +
      "how it runs from now on as healthy. This cannot be undone.",
    verb: "Learn anew",
    act: (fields) => send(gearbox.id, "relearn", fields),
  });
}

export function relearnLoad(gearbox) {
  confirm({
    title: `Start the load count of ${gearbox.name} anew?`,
    explanation:
      "For use after an overhaul, or after a wrong scale has spoilt the count. The monitor " +
      "forgets this gearbox's load spectrum and the rated life that it has used. This cannot " +
      "be undone.",
    verb: "Start anew",
    act: (fields) => send(gearbox.id, "relearn/load", fields),
  });
}
