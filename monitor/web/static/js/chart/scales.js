// Where a chart's ticks go.

import { DAY_MS, HOUR_MS, MINUTE_MS, clock, day, number } from "../format.js";

const TIME_STEPS_MS = [
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 2, 5, 10].map((days) => days * DAY_MS),
];

export const linear = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);

// Round values that enclose `values`. `minSpan` keeps noise from filling the whole height.
export function valueTicks(values, most, minSpan) {
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(greatest - least, minSpan);
  const slack = (span - (greatest - least)) / 2;
  const low = Math.max(least - slack, least < 0 ? -Infinity : 0);
  const high = Math.max(low + span, greatest + 0.03 * span);
  const power = 10 ** Math.floor(Math.log10(span / most));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= span / most);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return Array.from({ length: last - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, text: number(value, decimals) };
  });
}

// Counted on the wall clock, so that ticks stay on midnight when summer time begins.
export function timeTicks(startMs, endMs, most) {
  const stepMs =
    TIME_STEPS_MS.find((step) => (endMs - startMs) / step <= most) ?? TIME_STEPS_MS.at(-1);
  const first = new Date(startMs);
  const ticks = [];
  for (let minutes = 0; ; minutes += stepMs / MINUTE_MS) {
    const tick = new Date(first.getFullYear(), first.getMonth(), first.getDate(), 0, minutes);
    if (tick > endMs) return ticks;
    const midnight = tick.getHours() + tick.getMinutes() === 0;
    if (tick >= startMs) ticks.push({ value: +tick, text: midnight ? day(tick) : clock(tick) });
  }
}
