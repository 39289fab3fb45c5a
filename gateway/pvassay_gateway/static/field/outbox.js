// Entries and their files, kept in IndexedDB. An entry's `state` is one of:
//   waiting   the server has not confirmed all of it
//   refused   the server said no; it stays until someone corrects or discards it
//   sent      confirmed, and the only state in which it is ever cleared away

const STORE = "entries";
const KEPT_SENT = 40;
const CHANNEL = "pvassay-field";

const changes = new BroadcastChannel(CHANNEL);
let opening = null;

/** Call `listener` after every change, by this tab or another. */
export const watch = (listener) => new BroadcastChannel(CHANNEL).addEventListener("message", listener);

function open() {
  return (opening ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("pvassay-field", 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE, { keyPath: "id" });
    request.onerror = () => reject(request.error);
    request.onsuccess = () => resolve(request.result);
  }));
}

/** Run `work(store)`, and give its request's result once the transaction is on disk. */
async function transact(mode, work) {
  try {
    const transaction = (await open()).transaction(STORE, mode, { durability: "strict" });
    const request = work(transaction.objectStore(STORE));
    await new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
    });
    if (mode === "readwrite") changes.postMessage(null);
    return request.result;
  } catch (error) {
    opening = null; // a phone can close the database while the page sleeps
    throw new Error(
      `This phone's storage failed (${error?.name}). Free some space, leave private browsing, and try again.`,
    );
  }
}

/** Oldest first. */
export async function entries() {
  return (await transact("readonly", (store) => store.getAll())).sort((a, b) => a.savedAt - b.savedAt);
}

export const add = (entry) => transact("readwrite", (store) => store.add({ ...entry, state: "waiting" }));
export const discard = (id) => transact("readwrite", (store) => store.delete(id));

/** Change an entry, unless it is gone. */
export function update(id, fields) {
  return transact("readwrite", (store) => {
    const request = store.get(id);
    request.onsuccess = () => request.result && store.put({ ...request.result, ...fields });
    return request;
  });
}

export async function clearOldSent() {
  const sent = (await entries()).filter((entry) => entry.state === "sent");
  const old = sent.sort((a, b) => a.sentAt - b.sentAt).slice(0, -KEPT_SENT);
  for (const entry of old) await discard(entry.id);
}
