// Tells what has been pending or unwatched for a while from what comes and goes.
// Only the first may move rows or open a panel. The rest is shown where it takes no new room.

const LASTS_AFTER_MS = 5000;
const GONE_AFTER_MS = 5000;
const LISTS = ["pending", "unwatched"];

// Gearbox id → list → kind → when it was first and last seen, and whether it lasts.
const seen = new Map();

// Call it with each new state. What is there when the page opens counts as lasting.
export function noteLasting(state, nowMs) {
  const isFirst = !seen.has(state.id);
  if (isFirst) seen.set(state.id, { pending: new Map(), unwatched: new Map() });
  for (const list of LISTS) {
    const kinds = seen.get(state.id)[list];
    for (const kind of state[list]) {
      const entry = kinds.get(kind) ?? { firstMs: nowMs, firstPoll: state.time, lasts: isFirst };
      entry.lastMs = nowMs;
      entry.lasts ||= nowMs - entry.firstMs >= LASTS_AFTER_MS && state.time !== entry.firstPoll;
      kinds.set(kind, entry);
    }
    for (const [kind, { lastMs, lasts }] of kinds) {
      const wasRaised = list === "pending" && state.alarms.includes(kind);
      if (wasRaised || nowMs - lastMs > (lasts ? GONE_AFTER_MS : 0)) kinds.delete(kind);
    }
  }
}

// The kinds of "pending" or "unwatched" that last. They stay a moment after their end.
export const lastingKinds = (id, list) =>
  [...(seen.get(id)?.[list] ?? [])].filter(([, entry]) => entry.lasts).map(([kind]) => kind);

// The gearbox without what is brief: its place on the page follows from this.
export const steady = (gearbox) => ({ ...gearbox, ...gearbox.lasting });
