// One trend chart. Its first series is drawn with the band from minimum to maximum, so a peak shows
// at any zoom. The legend gives the values under the cursor, which the arrow keys also move.

import { h } from "../dom.js";
import { FIELDS, clockSeconds, label, moment, text } from "../format.js";
import { kindLabel } from "../status.js";
import { bandPath, linePath } from "./paths.js";
import { linear, timeTicks, valueTicks } from "./scales.js";

const [LEFT, RIGHT, TOP, BOTTOM, LANE] = [46, 8, 8, 24, 18];
const LETTER_PX = 6.5;
const MIN_DRAG_PX = 12;

// `spec`: what to draw (title, height, series, levels, forecast, episodes).
// `view`: what the charts share (trend, timesMs, startMs, endMs, nowMs, width, cursor and its setters).
export function chart(spec, view) {
  const { series, levels = [], forecast = [], episodes = [] } = spec;
  const data = series
    .map((entry) => ({ ...entry, ...view.trend.fields[entry.field] }))
    .filter((entry, index) => index === 0 || entry.mean.some((value) => value != null));
  const known = data
    .flatMap((entry) => [...entry.min, ...entry.max])
    .filter((value) => value != null);
  const extent = [
    ...known,
    ...levels.map((level) => level.value),
    ...forecast.map((at) => at.value),
  ];
  const blank = extent.length === 0;
  if (spec.fromZero || blank) extent.push(0);
  const ticks = valueTicks(extent, spec.height / 36, spec.minSpan);
  const kinds = [...new Set(episodes.map((episode) => episode.kind))];
  const floor = spec.height - BOTTOM;
  const height = spec.height + LANE * kinds.length;
  const x = linear(view.startMs, view.endMs, LEFT, view.width - RIGHT);
  const y = linear(ticks[0].value, ticks.at(-1).value, floor, TOP);
  const xs = view.timesMs.map(x);
  const [main] = data;
  const drawing = [
    view.endMs > view.nowMs && span("rect.future", x(view.nowMs), x(view.endMs), TOP, floor),
    axes(view, blank ? [{ ...ticks[0], text: "" }] : ticks, x, y, floor),
    h("path.band", { d: bandPath(xs, main.min, main.max, y) }),
    data
      .map((entry) => h("path.line", { class: entry.style, d: linePath(xs, entry.mean, y) }))
      .reverse(),
    levels.map((entry) => level(entry, y(entry.value), view.width)),
    h("path.line.forecast", {
      d: linePath(
        forecast.map((at) => x(at.ms)),
        forecast.map((at) => at.value),
        y,
      ),
    }),
    kinds.map((kind, lane) => alarmLane(kind, episodes, spec.height + LANE * lane, view, x)),
    known.length === 0 &&
      h("text.middle", { x: view.width / 2, y: floor / 2 }, "No data in this range"),
    view.cursor != null && h("path.cursor", { d: `M${xs[view.cursor]} ${TOP}V${floor}` }),
    view.drag && span("rect.selection", ...view.drag.toSorted((a, b) => a - b), TOP, floor),
  ];
  const canvas = { viewBox: `0 0 ${view.width} ${height}`, height, role: "img", tabindex: 0 };
  return h(
    "figure.chart",
    h(
      "figcaption",
      h("h3", spec.title, h("span.unit", ` ${FIELDS[main.field][1]}`)),
      legend(data, forecast, view),
    ),
    h("svg", { ...canvas, "aria-label": summary(main), ...gestures(view, xs) }, drawing),
  );
}

function span(selector, left, right, top, bottom, attributes = {}, ...content) {
  const box = { x: left, y: top, width: Math.max(right - left, 3), height: bottom - top };
  return h(selector, { ...box, ...attributes }, content);
}

function axes(view, ticks, x, y, floor) {
  const times = timeTicks(view.startMs, view.endMs, view.width / 80);
  const grid = [
    ...ticks.map((tick) => `M${LEFT} ${Math.round(y(tick.value)) + 0.5}H${view.width - RIGHT}`),
    ...times.map((tick) => `M${Math.round(x(tick.value)) + 0.5} ${floor}v5`),
  ];
  const fitting = times.filter((tick) => x(tick.value) < view.width - 20);
  return [
    h("path.grid", { d: grid.join("") }),
    ticks.map((tick) => h("text.end", { x: LEFT - 7, y: y(tick.value) + 4 }, tick.text)),
    fitting.map((tick) => h("text.middle", { x: x(tick.value), y: floor + 18 }, tick.text)),
  ];
}

function level({ text: caption, style }, at, width) {
  return [
    h("path.line", { class: style, d: `M${LEFT} ${at}H${width - RIGHT}` }),
    h("text.caption", { x: LEFT + 6, y: at - 4 }, caption),
  ];
}

function alarmLane(kind, episodes, top, view, x) {
  const name = kindLabel(kind);
  const own = episodes.filter((episode) => episode.kind === kind);
  const left = ({ fromMs }) => x(Math.max(fromMs, view.startMs));
  const right = ({ toMs }) => x(Math.min(toMs, view.endMs));
  const bars = own.map((episode) => {
    const { severity, active, fromMs, toMs } = episode;
    const tip = h("title", `${name} (${severity}), ${moment(fromMs)} to ${moment(toMs)}`);
    const look = { rx: 2, class: `is-${severity} ${active ? "" : "over"}` };
    return span("rect.episode", left(episode), right(episode), top + 3, top + LANE - 2, look, tip);
  });
  // The name goes before the bars, or after them, or where neither fits, on top of the first.
  const [first, last] = [Math.min(...own.map(left)), Math.max(...own.map(right))];
  const roomPx = LETTER_PX * name.length + 6;
  const after = { x: last + roomPx < view.width ? last + 8 : first + 6 };
  const place = first > roomPx ? { x: first - 6, class: "end" } : after;
  return h("g", bars, h("text.caption", { ...place, y: top + LANE - 4.5 }, name));
}

function legend(data, forecast, { cursor, timesMs, trend }) {
  const entry = (style, name, value) =>
    h(
      "li",
      h(
        "svg.key",
        { viewBox: "0 0 22 10", "aria-hidden": true },
        h("path.line", { class: style, d: "M1 5h20" }),
      ),
      name,
      value && h("b", ` ${value}`),
    );
  const [main] = data;
  const pointed = cursor != null;
  const peak = pointed ? main.max[cursor] : greatest(main.max);
  const when = pointed && (trend.step_s < 60 ? clockSeconds : moment)(timesMs[cursor]);
  return h(
    "ul.legend",
    when && h("li", h("b", when)),
    data.map(({ field, style, mean }) =>
      entry(style, label(field), pointed && text(field, mean[cursor])),
    ),
    !pointed && forecast.length > 0 && entry("forecast", "Forecast"),
    peak != null && h("li", h("span.key.range"), "Peak", h("b", ` ${text(main.field, peak)}`)),
  );
}

function greatest(values) {
  const known = values.filter((value) => value != null);
  return known.length ? Math.max(...known) : null;
}

function summary({ field, min, max }) {
  const lowest = Math.min(...min.filter((value) => value != null));
  const range =
    greatest(max) == null ? "no data" : `${text(field, lowest)} to ${text(field, greatest(max))}`;
  return `Trend of ${label(field)}: ${range}. The arrow keys move a cursor.`;
}

function gestures(view, xs) {
  const toMs = linear(LEFT, view.width - RIGHT, view.startMs, view.endMs);
  const at = (event) =>
    Math.max(LEFT, event.clientX - event.currentTarget.getBoundingClientRect().left);
  const nearest = (px) =>
    xs.reduce((best, x, index) => (Math.abs(x - px) < Math.abs(xs[best] - px) ? index : best), 0);
  const last = xs.length - 1;
  return {
    // A finger reads values; only a mouse selects a range.
    onpointerdown: (event) =>
      view.point(nearest(at(event)), event.pointerType === "mouse" && [at(event), at(event)]),
    onpointermove: (event) =>
      view.point(nearest(at(event)), event.buttons > 0 && view.drag && [view.drag[0], at(event)]),
    onpointerup() {
      const [from, to] = (view.drag || [0, 0]).toSorted((a, b) => a - b);
      if (to - from > MIN_DRAG_PX) view.zoom(toMs(from), toMs(to));
      else view.point(view.cursor);
    },
    onpointerleave: (event) => event.pointerType === "mouse" && view.point(null),
    onblur: () => view.point(null),
    onkeydown(event) {
      const stride = event.shiftKey ? 20 : 1;
      const from = view.cursor ?? last + 1;
      const target = { ArrowLeft: from - stride, ArrowRight: from + stride, Home: 0, End: last }[
        event.key
      ];
      if (target == null) return;
      event.preventDefault();
      view.point(Math.min(Math.max(target, 0), last));
    },
  };
}
