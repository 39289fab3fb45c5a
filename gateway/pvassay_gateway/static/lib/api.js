// Calls to the public API. Every failure is an ApiError that carries the API's own message.

import { session } from "./session.js";

export class ApiError extends Error {
  /** `status` is 0 when no answer came. */
  constructor(status, problem) {
    const unanswered = "The server cannot be reached. Check the connection and try again.";
    super(problem?.detail ?? (status ? `The server answered with status ${status}.` : unanswered));
    this.status = status;
    this.code = problem?.code;
    this.errors = problem?.errors ?? [];
  }
}

/** A template tag that escapes each value as one segment of a path. */
export const path = (parts, ...values) => String.raw({ raw: parts }, ...values.map(encodeURIComponent));

function address(url, { mapping, ...others } = {}) {
  // A form has one line for a file's own names, and the API takes a parameter for each.
  const query = { ...others, mapping: mapping?.split(";").map((part) => part.trim()) };
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  const text = new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")).toString();
  return text ? `${url}?${text}` : url;
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * Send a request with a JSON `body` or a `file`, and give its JSON, or with `blob` its bytes.
 * It uses XMLHttpRequest because fetch cannot report an upload's progress.
 */
export function request(method, url, options = {}) {
  const { query, body, file, blob, once, onProgress, timeoutMs = 0, key = session.key } = options;
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open(method, address(url, query));
    call.responseType = blob ? "blob" : "text";
    call.timeout = timeoutMs;
    if (key) call.setRequestHeader("Authorization", `Bearer ${key}`);
    if (once) call.setRequestHeader("Idempotency-Key", once);
    if (body) call.setRequestHeader("Content-Type", "application/json");
    if (file) call.setRequestHeader("Content-Type", "application/octet-stream");
    if (onProgress) call.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    call.onerror = call.ontimeout = call.onabort = () => reject(new ApiError(0));
    call.onload = async () => {
      if (call.status === 204 || (blob && call.status === 200)) return resolve(call.response);
      const answer = parse(blob ? await call.response.text() : call.response);
      // A page in place of JSON, such as a wireless network's sign-in, is no answer of ours.
      if (call.status < 300) return answer === undefined ? reject(new ApiError(0)) : resolve(answer);
      const error = new ApiError(call.status, answer);
      if (call.status === 401 && key === session.key) {
        dispatchEvent(new CustomEvent("keyrefused", { detail: error }));
      }
      reject(error);
    };
    call.send(file ?? (body && JSON.stringify(body)));
  });
}

export const get = (url, query) => request("GET", url, { query });
export const post = (url, body) => request("POST", url, { body });
export const patch = (url, body) => request("PATCH", url, { body });
export const remove = (url) => request("DELETE", url);

/** Every item of a list, over all its pages. */
export async function all(url, query) {
  const items = [];
  let cursor;
  do {
    const page = await get(url, { ...query, limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/** Check a key that someone typed, and describe it. */
export function identify(key) {
  if (!/^[ -~]+$/.test(key)) throw new Error("That is not a key. Paste it again, whole and by itself.");
  return request("GET", "/v1/keys/me", { key });
}
