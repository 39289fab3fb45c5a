// Install the worker that lets the page open without a connection.

const WORKER = "/field-worker.js";
const STAY_OPEN = "Keep this page open while you are out of range. Saved entries are safe either way.";

/** Give [tone, words] for whether the page will open offline. */
export async function prepareForOffline() {
  if (!navigator.serviceWorker) {
    return [
      "warn",
      `This page cannot be opened offline here: browsers allow that only over https. ${STAY_OPEN}`,
    ];
  }
  try {
    const policy = window.trustedTypes?.createPolicy("field-worker", { createScriptURL: () => WORKER });
    const registration = await navigator.serviceWorker.register(policy?.createScriptURL(WORKER) ?? WORKER, {
      scope: "/field",
    });
    const worker = registration.active ?? registration.installing ?? registration.waiting;
    while (!["activated", "redundant"].includes(worker.state)) {
      await new Promise((resolve) => worker.addEventListener("statechange", resolve, { once: true }));
    }
    if (!registration.active) throw new Error("the download was cut off");
    return ["good", "This page is ready to open offline."];
  } catch (error) {
    return ["warn", `This page could not be kept for offline use (${error.message}). ${STAY_OPEN}`];
  }
}
