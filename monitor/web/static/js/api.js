// Requests to the monitor.

import { redraw } from "./redraw.js";

// Relative, for a proxy that serves us under a path. fetch() refuses a login in the address.
const BASE = location.origin + location.pathname;

export const gearboxPath = (id, rest) => `api/gearboxes/${encodeURIComponent(id)}/${rest}`;
export const withQuery = (path, query) => `${path}?${new URLSearchParams(query)}`;

export async function request(path, { body, timeoutMs = 30_000 } = {}) {
  const options = { signal: AbortSignal.timeout(timeoutMs) };
  if (body) {
    options.method = "POST";
    options.headers = { "Content-Type": "application/json" };
    options.body = JSON.stringify(body);
  }
  let response, answer;
  try {
    response = await fetch(new URL(path, BASE), options);
    answer = await response.json();
  } catch {
    throw new Error("The monitor does not answer.");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

let changes = 0;

export function expireResources() {
  changes += 1;
}

// Something that a view shows and that is fetched when it is missing or old.
export class Resource {
  data = null;
  error = null;
  #key = null;
  #asked = {};
  #followsChanges;

  // One that follows changes is fetched anew after each command and each change of an alarm.
  constructor({ followsChanges = true } = {}) {
    this.#followsChanges = followsChanges;
  }

  // `key` names what `load` fetches: data of another key is never shown.
  use(key, maxAgeMs, load = () => request(key)) {
    if (key !== this.#key) [this.#key, this.data, this.error, this.#asked] = [key, null, null, {}];
    const { at = -Infinity, busy, change } = this.#asked;
    const old = performance.now() - at > (this.error ? 3000 : maxAgeMs);
    const changed = this.#followsChanges && change !== changes;
    if ((old || changed) && !busy) this.#fetch(load);
    return this.data;
  }

  async #fetch(load) {
    const asked = (this.#asked = { busy: true, change: changes });
    const [data, error] = await load().then(
      (answer) => [answer, null],
      (failure) => [null, failure.message],
    );
    if (asked !== this.#asked) return;
    Object.assign(asked, { busy: false, at: performance.now() });
    [this.data, this.error] = [data ?? this.data, error];
    redraw();
  }
}
