// What surrounds every view: navigation, the state of the connection, the monitor's own health.

import { notice } from "../commands.js";
import { h } from "../dom.js";
import { clockSeconds, count, day, duration, number } from "../format.js";
import { prefer, preference } from "../preferences.js";
import { redraw } from "../redraw.js";
import { awaitsAck, countWith, gravest, incidentAwaitsAck, statusIcon } from "../status.js";

const CONNECTIONS = {
  connecting: "Connecting",
  live: "Live",
  lost: "No connection",
  stalled: "Stalled",
};

const IN_TITLE = { pending: "pending", unwatched: "partly watched", caution: "to check" };

export function pageTitle(now, view) {
  const waiting = now.incidents.filter(incidentAwaitsAck).length;
  const flag = now.live
    ? waiting && `(${waiting})`
    : `${CONNECTIONS[now.connection].toUpperCase()} ·`;
  const concerns = Object.entries(IN_TITLE).map(([status, text]) => {
    const amount = countWith(status, now.gearboxes);
    return amount > 0 && `${amount} ${text} ·`;
  });
  const parts = [flag, view.title, "·", ...concerns, now.health?.node, "gearmon"];
  return parts.filter(Boolean).join(" ");
}

export function frame(now, view) {
  const theme = preference("theme");
  if (theme) document.documentElement.dataset.theme = theme;
  const skip = () => document.querySelector("main").focus();
  return [
    h(
      "header.top",
      h("button.skip", { onclick: skip }, "Skip to the content"),
      h(".bar", h(".inner", brand(now), navigation(now, view), pulse(now), themeButton())),
      h("div", { role: "alert" }, outage(now)),
    ),
    h("main", { key: view.key ?? view.title, tabindex: -1, class: now.live ? null : "stale" }, [
      problems(now),
      view.content ?? h("h1", "Connecting to the monitor…"),
    ]),
    footer(now),
    h(
      ".notices",
      { role: "status" },
      notice && h(notice.failed ? "p.failure" : "p", notice.message),
    ),
  ];
}

function brand({ health }) {
  const logo = h("img", { src: "static/icon.svg", alt: "", width: 22, height: 22 });
  return h(".brand", logo, h("b", "gearmon"), h("span", health?.node));
}

function navigation(now, view) {
  const waiting = now.incidents.filter(incidentAwaitsAck);
  const worst = gravest(waiting.flatMap((incident) => incident.alarms.filter(awaitsAck)));
  const badge =
    worst &&
    h("span.badge", statusIcon(worst), waiting.length, h("span.spoken", " to acknowledge"));
  const link = (href, title, content = title) =>
    h(
      "a",
      { href, "aria-current": view.key == null && view.title === title ? "page" : null },
      content,
    );
  return h(
    "nav",
    { "aria-label": "Views" },
    link("#/", "Fleet"),
    link("#/alarms", "Alarms", ["Alarms", badge]),
    link("#/quality", "Alarm quality", "Quality"),
  );
}

function pulse({ connection, live, lastPoll }) {
  return h(
    "p.pulse",
    CONNECTIONS[connection],
    live && lastPoll && h("time", clockSeconds(lastPoll)),
  );
}

function themeButton() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const other = (preference("theme") ?? system) === "dark" ? "light" : "dark";
  const onclick = () => {
    prefer("theme", other);
    redraw();
  };
  const half = [h("circle", { cx: 10, cy: 10, r: 7 }), h("path", { d: "M10 3a7 7 0 0 1 0 14z" })];
  const title = `Switch to ${other} colours`;
  return h(
    "button.theme",
    { onclick, title, "aria-label": title },
    h("svg", { viewBox: "0 0 20 20" }, half),
  );
}

function outage({ connection, refusal, lastPoll }) {
  const since = lastPoll
    ? `The last reading is from ${day(lastPoll)}, ${clockSeconds(lastPoll)}.`
    : "";
  const [headline, advice] =
    {
      lost: [
        "No connection to the monitor.",
        refusal ?? "Check the device and the network; this page keeps trying.",
      ],
      stalled: ["The monitor is not polling.", "Check its log, and restart it if this lasts."],
    }[connection] ?? [];
  const consequence = "Values are unknown, and new alarms cannot be shown.";
  return (
    headline && h(".outage", h("p", h("strong", headline), ` ${consequence} ${since} ${advice}`))
  );
}

function problems({ health, connection }) {
  if (connection === "lost" || !health?.problems.length) return null;
  const lines = health.problems.map((problem) => h("li", problem));
  const body = h("div", h("strong", "The monitor needs attention"), h("ul", lines));
  return h(
    "section.problems",
    { "aria-label": "The monitor's problems" },
    statusIcon("warning"),
    body,
  );
}

function footer({ health, connection }) {
  if (!health || connection === "lost") return null;
  const facts = [
    `gearmon ${health.version} on ${health.node}`,
    `Up ${duration(1000 * health.uptime_s)}`,
    `Poll lag ${number(1000 * health.poll_lag_s)} ms`,
    count(health.read_errors_total, "read error"),
    health.mqtt_connected != null &&
      `Broker ${health.mqtt_connected ? "connected" : "not connected"}`,
    health.mqtt_connected != null && `Backlog ${number(health.backlog_bytes / 1e6, 1)} MB`,
    health.dropped_samples_total > 0 && `${count(health.dropped_samples_total, "sample")} dropped`,
    "A monitor, not a safety device",
  ];
  return h(
    "footer",
    h(
      "ul",
      facts.filter(Boolean).map((fact) => h("li", fact)),
    ),
  );
}
