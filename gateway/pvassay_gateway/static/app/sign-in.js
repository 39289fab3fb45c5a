import { identify } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { check, form, text } from "../lib/forms.js";
import { may, session } from "../lib/session.js";
import { problem } from "../lib/widgets.js";

export const brand = () => [h("img", { src: "/static/icon.svg", alt: "", width: 30, height: 30 }), "pvassay"];

/** `refusal` is why the last key stopped working, if it did. */
export function signIn(refusal, done) {
  async function run({ key, remember }) {
    const me = await identify(key);
    if (!may("viewer", me)) {
      throw new Error("This key is for a logger: it posts data and reads nothing. Sign in with another.");
    }
    session.start(key, me, remember);
    done();
  }
  const hint = "An admin issues keys. A new server prints its first one when it starts.";
  const entry = {
    type: "password",
    required: true,
    autocomplete: "current-password",
    "data-first": true,
    hint,
  };
  return h(
    "section.card.sign-in",
    {},
    h("h1.brand", {}, brand()),
    h("p.muted", {}, "Prove how a solar plant performs."),
    refusal && problem(refusal),
    form(
      { submit: "Sign in", run },
      text("key", "Key", entry),
      check("remember", "Stay signed in on this device"),
    ),
  );
}
