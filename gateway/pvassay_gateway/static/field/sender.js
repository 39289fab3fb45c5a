// Send what waits, each entry exactly once: a repeat after a lost answer must create nothing new.

import { path, request } from "../lib/api.js";
import { session } from "../lib/session.js";
import { iso, ms } from "../lib/time.js";
import * as outbox from "./outbox.js";

const TIMEOUT_MS = 90_000;

const call = (method, url, options) => request(method, url, { timeoutMs: TIMEOUT_MS, ...options });
const passing = (status) => !status || status >= 500 || [401, 408, 429].includes(status);

/** A curve carries the entry's id, by which the server knows a repeat for ever and under any key. */
async function sendCurve(entry) {
  const { id, site, revision = 0 } = entry;
  if (!entry.curves) {
    const query = { ...entry.query, site: site.id, id };
    const receipt = await call("POST", "/v1/iv/curves", {
      query,
      file: entry.bytes,
      once: `${id}-${revision}`,
    });
    const stored = {
      curves: receipt.items.map((curve) => curve.id),
      warnings: receipt.warnings,
      bytes: null,
    };
    await outbox.update(id, stored);
    Object.assign(entry, stored);
  }
  if (!entry.module) return {};
  const body = { site: site.id, module: entry.module, curves: entry.curves, modules_in_series: entry.length };
  let analysis = await call("POST", "/v1/iv/translations", { body, once: `${id}-${revision}-stc` });
  if (!analysis.result) analysis = await call("GET", path`/v1/iv/translations/${analysis.id}`);
  if (analysis.error) throw Object.assign(new Error(analysis.error.detail), { status: 422 });
  if (!analysis.result) throw new Error("The server is still working on the result.");
  return { results: analysis.result.curves, resultWarnings: analysis.warnings };
}

/** The server remembers an Idempotency-Key for a week and one API key, so a repeat looks in the log first. */
async function sendCleaning({ id, site, body, tried }) {
  const url = path`/v1/sites/${site.id}/log`;
  if (tried) {
    const query = { kind: body.kind, start: body.start, end: iso(ms(body.start) + 1000), limit: 1000 };
    const { items } = await call("GET", url, { query });
    if (items.some((item) => ms(item.start) === ms(body.start))) return {};
  }
  await outbox.update(id, { tried: true });
  await call("POST", url, { body, once: id });
  return {};
}

async function sendAll() {
  for (const entry of await outbox.entries()) {
    if (entry.state !== "waiting" || !session.key) continue;
    try {
      const outcome = await (entry.kind === "curve" ? sendCurve : sendCleaning)(entry);
      await outbox.update(entry.id, { ...outcome, state: "sent", sentAt: Date.now(), message: null });
    } catch (error) {
      await outbox.update(entry.id, {
        state: passing(error.status) ? "waiting" : "refused",
        message: error.message,
      });
    }
  }
  await outbox.clearOldSent();
}

let running = null;
let again = false;

/** Send what waits. One round runs at a time, and where the browser has locks, in one tab at a time. */
export function send() {
  again = true;
  return (running ??= (async () => {
    try {
      while (again) {
        again = false;
        await (navigator.locks?.request("pvassay-field", sendAll) ?? sendAll());
      }
    } finally {
      running = null;
    }
  })());
}
