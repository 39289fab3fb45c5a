// The latest images. They need the key, so they are fetched and shown as blobs.

import { get, path, request } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { dateTime } from "../../lib/time.js";
import { action, button, buttons, empty, live, muted } from "../../lib/widgets.js";
import { siteApi } from "../sites.js";

function paint(image, blob) {
  image.addEventListener("load", () => URL.revokeObjectURL(image.src));
  image.src = URL.createObjectURL(blob);
  return image;
}

function picture(site, image) {
  const bytes = (size) => request("GET", siteApi(site, path`/images/${image.id}/${size}`), { blob: true });
  const taken = dateTime(image.time, site.timezone);
  const alt = `Camera ${image.camera}, ${taken}`;
  async function enlarge() {
    const whole = paint(h("img", { alt }), await bytes("file"));
    const dialog = h(
      "dialog.picture",
      { "aria-label": alt, onclose: () => dialog.remove() },
      whole,
      buttons(button("Close", () => dialog.close())),
    );
    document.body.append(dialog);
    dialog.showModal();
  }
  const thumbnail = h("img", { alt });
  bytes("thumbnail").then(
    (blob) => paint(thumbnail, blob),
    (error) => (thumbnail.alt = error.message),
  );
  return h(
    "figure",
    {},
    action(thumbnail, enlarge),
    h("figcaption", {}, h("b", {}, image.camera), " ", muted(taken)),
  );
}

/** Each camera's latest image, filled up with earlier ones. */
export function cameras(site) {
  async function load() {
    const [each, recent] = await Promise.all([
      get(siteApi(site, "/cameras"), { limit: 12 }),
      get(siteApi(site, "/images"), { limit: 3 }),
    ]);
    const images = [...each.items.map((camera) => camera.latest), ...recent.items];
    return [...new Map(images.map((image) => [image.id, image])).values()].slice(
      0,
      Math.max(3, each.items.length),
    );
  }
  return live(load, (images) =>
    images.length
      ? h(
          "div.pictures",
          {},
          images.map((image) => picture(site, image)),
        )
      : empty("No images yet", `A camera posts them to ${siteApi(site, "/images")} with an ingest key.`),
  );
}
