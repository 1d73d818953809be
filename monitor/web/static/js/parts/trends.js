// A gearbox's trends: the choice of the range, and what each chart shows.

import { Resource, gearboxPath, request, withQuery } from "../api.js";
import { chart } from "../chart/chart.js";
import { h } from "../dom.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, iso, label, moment, short } from "../format.js";
import { redraw } from "../redraw.js";
import { csvLink, panel } from "./panel.js";

const SPANS_MS = {
  "1 h": HOUR_MS,
  "6 h": 6 * HOUR_MS,
  "24 h": DAY_MS,
  "7 days": 7 * DAY_MS,
  "30 days": 30 * DAY_MS,
};
const MIN_SPAN_MS = 10 * MINUTE_MS;
const USUAL_STEP_MS = 30_000;
const [MIN_POINTS, MAX_POINTS] = [60, 720];
const FORECAST_MS = HOUR_MS;
const MAIN_FIELDS = ["oil_temp_c", "ambient_c", "power_kw", "thermal_rating_kw"];
// Field → the least span of its axis.
const EXTRA_FIELDS = {
  excess_temp_k: 10,
  oil_flow_l_min: 1,
  speed_rpm: 100,
  output_torque_nm: 10,
  oil_life_used_pct: 5,
  max_power_kw: 1,
};

// An `endMs` of null follows the present.
const chosen = {
  spanMs: 6 * HOUR_MS,
  endMs: null,
  extra: "excess_temp_k",
  cursor: null,
  drag: null,
};
const loaded = new Resource();
let last = null;
let width = 0;

const resizes = new ResizeObserver(([{ contentRect }]) => {
  width = Math.floor(contentRect.width) || width;
  redraw();
});
let observed = null;

function observeWidth() {
  const box = document.querySelector(".charts");
  if (!box || box === observed) return;
  resizes.disconnect();
  resizes.observe((observed = box));
}

function choose(change) {
  Object.assign(chosen, { cursor: null, drag: null }, change);
  redraw();
}

async function load(id, nowMs) {
  const { spanMs, extra } = chosen;
  const endMs = chosen.endMs ?? nowMs;
  const start = iso(endMs - spanMs);
  const points = Math.round(Math.min(Math.max(spanMs / USUAL_STEP_MS, MIN_POINTS), MAX_POINTS));
  const [trend, changes] = await Promise.all([
    request(
      withQuery(gearboxPath(id, "trend"), {
        start,
        end: iso(endMs),
        points,
        fields: [...MAIN_FIELDS, extra],
      }),
    ),
    // No end: an alarm that lasts through the whole range shows only in a later change.
    request(withQuery("api/alarms/history", { gearbox: id, start, limit: 2000 })),
  ]);
  return { id, trend, changes, extra, startMs: endMs - spanMs, endMs };
}

export function trendsPanel(now, gearbox, details) {
  const { spanMs, endMs, extra } = chosen;
  const maxAgeMs = Math.min(Math.max(spanMs / 2000, 5000), MINUTE_MS);
  const key = [gearbox.id, spanMs, endMs, extra].join();
  // The old charts stay until the new ones are there, so that the page does not jump.
  last =
    loaded.use(key, maxAgeMs, () => load(gearbox.id, now.nowMs)) ??
    (last?.id === gearbox.id ? last : null);
  queueMicrotask(observeWidth);
  const range = { start: iso((endMs ?? now.nowMs) - spanMs), end: iso(endMs ?? now.nowMs) };
  return panel(
    "Trends",
    [rangeButtons(now.nowMs), csvLink("trends", gearboxPath(gearbox.id, "trend.csv"), range)],
    endMs && h("p.remark.range-note", `Looking back: ${moment(range.start)} to ${moment(endMs)}`),
    loaded.error && h("p.remark.range-note", `The trends are not up to date. ${loaded.error}`),
    h(
      ".charts",
      { "aria-busy": !loaded.data },
      last ? width > 0 && charts(now, gearbox, details, last) : !loaded.error && "Loading…",
    ),
  );
}

function rangeButtons(nowMs) {
  const { spanMs, endMs } = chosen;
  const moveBy = (ms) =>
    choose({ endMs: (endMs ?? nowMs) + ms < nowMs - MINUTE_MS ? (endMs ?? nowMs) + ms : null });
  const span = ([text, ms]) =>
    h(
      "button",
      {
        "aria-pressed": ms === spanMs && !endMs,
        onclick: () => choose({ spanMs: ms, endMs: null }),
      },
      text,
    );
  return [
    h(".segments", { role: "group", "aria-label": "Range" }, Object.entries(SPANS_MS).map(span)),
    h(
      ".segments",
      h(
        "button",
        { "aria-label": "Earlier", title: "Earlier", onclick: () => moveBy(-spanMs / 2) },
        "←",
      ),
      h(
        "button",
        {
          "aria-label": "Later",
          title: "Later",
          "aria-disabled": !endMs,
          onclick: () => moveBy(spanMs / 2),
        },
        "→",
      ),
    ),
  ];
}

function charts(now, gearbox, details, { trend, changes, extra, startMs, endMs }) {
  const following = chosen.endMs == null && loaded.data != null;
  const forecast = following ? forecastPoints(gearbox, now.nowMs) : [];
  const timesMs = trend.time_s.map((time) =>
    Math.min(Math.max(1000 * (time + trend.step_s / 2), startMs), endMs),
  );
  const view = {
    trend,
    timesMs,
    width,
    startMs,
    nowMs: now.nowMs,
    endMs: following ? now.nowMs + (forecast.length ? FORECAST_MS : 0) : endMs,
    cursor: chosen.cursor < timesMs.length ? chosen.cursor : null,
    drag: chosen.drag,
    point: (cursor, drag) => choose({ cursor, drag }),
    zoom: (fromMs, toMs) =>
      choose({ spanMs: Math.max(toMs - fromMs, MIN_SPAN_MS), endMs: Math.min(toMs, now.nowMs) }),
  };
  const temperature = {
    title: "Oil temperature",
    height: 250,
    minSpan: 10,
    series: [
      { field: "oil_temp_c", style: "main" },
      { field: "ambient_c", style: "minor" },
    ],
    levels: details
      ? [
          {
            value: details.oil_limit_c,
            text: `Limit ${short(details.oil_limit_c)} °C`,
            style: "limit",
          },
        ]
      : [],
    forecast,
    episodes: episodes([...gearbox.alarms, ...changes], now.nowMs).filter(
      ({ fromMs, toMs }) => fromMs < view.endMs && toMs > startMs,
    ),
  };
  const loadAgainstRating = {
    title: "Load against rating",
    height: 160,
    minSpan: 0.1,
    fromZero: true,
    series: [
      { field: "power_kw", style: "main" },
      { field: "thermal_rating_kw", style: "limit" },
    ],
  };
  const third = {
    title: extraChoice(),
    height: 140,
    minSpan: EXTRA_FIELDS[extra],
    series: [{ field: extra, style: "main" }],
  };
  return [temperature, loadAgainstRating, third].map((spec) => chart(spec, view));
}

function extraChoice() {
  const options = Object.keys(EXTRA_FIELDS).map((field) =>
    h("option", { value: field, selected: field === chosen.extra ? "" : null }, label(field)),
  );
  return h(
    "select",
    { "aria-label": "Third trend", onchange: (event) => choose({ extra: event.target.value }) },
    options,
  );
}

function forecastPoints(
  { oil_temp_c: temp, forecast_30min_c: half, forecast_60min_c: full },
  nowMs,
) {
  if ([temp, half, full].some((value) => value == null)) return [];
  return [temp, half, full].map((value, index) => ({
    value,
    ms: nowMs + (index * FORECAST_MS) / 2,
  }));
}

// From raising to clearing. `changes` are newest first; one that cleared before them all ends at -Infinity.
function episodes(changes, nowMs) {
  const found = new Map();
  for (const { kind, raised, severity, active, time, event } of changes) {
    const key = `${kind} ${raised}`;
    if (!found.has(key))
      found.set(key, {
        kind,
        severity,
        active,
        fromMs: Date.parse(raised),
        toMs: active ? nowMs : -Infinity,
      });
    if (event === "cleared") found.get(key).toMs = Date.parse(time);
  }
  return [...found.values()];
}
