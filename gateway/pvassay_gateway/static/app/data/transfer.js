// Send a file with a progress bar.

import { request } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { control, dropzone, fields, fold, markFaults, read } from "../../lib/forms.js";
import { optionField, optionsAskedFor } from "../../lib/read-options.js";
import { button, buttons, caveats, muted, notice, problem } from "../../lib/widgets.js";

/** Post a file, showing its progress in `place`. */
export function transfer(place, url, file, query) {
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Upload" });
  const stage = muted(`Sending ${file.name}…`);
  fill(place, h("div", { "aria-busy": "true" }, stage, bar));
  function onProgress(share) {
    bar.value = share;
    if (share < 1) return;
    bar.removeAttribute("value");
    fill(stage, `Reading ${file.name}…`);
  }
  return request("POST", url, { file, query, onProgress });
}

/**
 * Store each dropped file at once. A refused file waits, with those after it, while the options that the
 * API asks for are set. `stored(answer)` gives the words for a success.
 */
export function fileBox({ label, hint, url, query, options, stored, multiple }) {
  const settings = fold("How to read the file", fields(options.map((name) => optionField(name))));
  const [done, state] = [h("div.stack"), h("div.stack")];
  async function send([file, ...later]) {
    markFaults(settings);
    try {
      const answer = await transfer(state, url, file, { ...query(file), ...read(settings) });
      done.append(notice("good", await stored(answer, file)), ...caveats(answer.warnings ?? []));
      fill(state);
      if (later.length) await send(later);
    } catch (error) {
      const skip = later.length > 0 && button("Skip this file", () => send(later));
      const again = button("Read it again", () => send([file, ...later]));
      fill(state, muted(`${file.name} was not stored.`), problem(error), buttons(again, skip));
      markFaults(
        settings,
        optionsAskedFor(error).filter((name) => control(settings, name)),
      );
    }
  }
  function take(files) {
    fill(done);
    send(files);
  }
  return h("div.stack", {}, dropzone(label, hint, take, { multiple }), settings, done, state);
}
