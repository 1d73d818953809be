// The monitor's present state, and whether it can be trusted.

import { expireResources, request } from "./api.js";
import { lastingKinds, noteLasting } from "./lasting.js";
import { redraw } from "./redraw.js";
import { useTitles } from "./status.js";

const LOST_AFTER_MS = 5000;
const MIN_STALL_S = 10;

let overview = null;
let refusal = null;
let asked = 0;
let answered = 0;
let answeredAt = performance.now();
let progress = { polls: null, at: 0 };
let alarmStamp = "";
let failures = 0;
let waitingSince = null;

export async function refresh() {
  const number = ++asked;
  waitingSince ??= performance.now();
  try {
    const answer = await request("api/overview", { timeoutMs: 3 * LOST_AFTER_MS });
    if (number > answered) accept(answer, number);
  } catch (error) {
    failures += 1;
    refusal = error.status ? error.message : null;
  }
  redraw();
}

function accept(answer, number) {
  // After an upgrade, the page's own code is out of date.
  if (overview && overview.health.version !== answer.health.version) location.reload();
  [overview, answered, answeredAt] = [answer, number, performance.now()];
  [failures, refusal, waitingSince] = [0, null, null];
  useTitles(answer.titles);
  answer.gearboxes.forEach((state) => noteLasting(state, answeredAt));
  if (answer.health.polls_total !== progress.polls) {
    progress = { polls: answer.health.polls_total, at: answeredAt };
  }
  const stamp = answer.alarms.map((alarm) => alarm.time).join();
  if (stamp !== alarmStamp) expireResources();
  alarmStamp = stamp;
}

export async function follow() {
  // A request that hangs must not leave the page looking alive.
  setInterval(() => connection() === "lost" && redraw(), 1000);
  // A hidden tab's timers are slowed to one a minute.
  document.addEventListener("visibilitychange", refresh);
  for (;;) {
    await refresh();
    const slow = document.hidden || overview?.gearboxes.length > 100;
    await new Promise((resolve) => setTimeout(resolve, slow ? 2000 : 1000));
  }
}

function connection() {
  const unansweredMs = performance.now() - (waitingSince ?? Infinity);
  if (failures > 1 || unansweredMs > LOST_AFTER_MS) return "lost";
  if (!overview) return "connecting";
  const stallS = Math.max(MIN_STALL_S, 3 * overview.poll_interval_s);
  return overview.health.polling && answeredAt - progress.at < 1000 * stallS ? "live" : "stalled";
}

function asItIs(state) {
  const pending = lastingKinds(state.id, "pending");
  const unwatched = lastingKinds(state.id, "unwatched");
  return {
    ...state,
    pending: [...new Set([...pending, ...state.pending])],
    unwatched: [...new Set([...unwatched, ...state.unwatched])],
    lasting: { pending, unwatched },
    alarms: [],
  };
}

function withoutValues({ id, name, cautions }) {
  const none = { pending: [], unwatched: [] };
  return { id, name, cautions, faults: {}, ...none, lasting: none, alarms: [] };
}

// Unless the connection is "live", every value is unknown: an old one would pass for the present.
export function present() {
  const state = connection();
  const live = state === "live";
  const alarms = overview?.alarms ?? [];
  const gearboxes = (overview?.gearboxes ?? []).map(live ? asItIs : withoutValues);
  const byId = new Map(gearboxes.map((gearbox) => [gearbox.id, gearbox]));
  alarms.forEach((alarm) => byId.get(alarm.gearbox)?.alarms.push(alarm));
  const health = overview?.health;
  // By the monitor's clock, which stamps the history; the browser's may be wrong.
  const nowMs = health ? Date.parse(health.time) + performance.now() - answeredAt : Date.now();
  const lastPoll = overview?.gearboxes[0]?.time;
  const incidents = overview?.incidents ?? [];
  return { connection: state, live, refusal, health, gearboxes, byId, incidents, nowMs, lastPoll };
}
