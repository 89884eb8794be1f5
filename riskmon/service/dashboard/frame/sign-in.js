// Asks for a token. It is kept for the life of the tab, and travels only in a header.

import { html } from "../html.js";
import { hasToken, keepToken } from "../live/api.js";
import { reconnect } from "../live/feed.js";
import { changed, store } from "../live/store.js";
import { useLayoutEffect, useRef } from "../vendor/preact.js";

export function SignIn() {
  const field = useRef();
  useLayoutEffect(() => field.current.focus(), []);

  function submit(event) {
    event.preventDefault();
    keepToken(field.current.value.trim());
    store.link = "connecting";
    changed();
    reconnect();
  }

  return html`
    <form class="panel sign-in" onSubmit=${submit}>
      <h2>Sign in</h2>
      <input name="username" value="riskmon" autocomplete="username" hidden />
      <label>Token
        <input ref=${field} type="password" required pattern="[ -~]+" title="A token has only ASCII characters"
               autocomplete="current-password" />
      </label>
      ${hasToken() && html`<p class="failure" role="alert">The daemon does not accept that token.</p>`}
      <button class="primary">Sign in</button>
    </form>`;
}
