// The one modal dialog. It holds what the operator chose, whatever happens to the page behind it.

import { html } from "../html.js";
import { Refusal } from "../live/api.js";
import { changed } from "../live/store.js";
import { useLayoutEffect, useRef, useState } from "../vendor/preact.js";
import { capital } from "../words.js";

let current = null;

export function openDialog(dialog) {
  current = dialog;
  changed();
}

// A new element each time: Preact would skip the same one, and the dialog would not follow the daemon.
export const CurrentDialog = () => current && html`<${current.type} ...${current.props} />`;

/**
 * `submit` gets the form's fields, and the dialog closes if it succeeds. With no `submit` it only informs.
 */
export function Dialog({ title, confirm, submit, children }) {
  const element = useRef();
  const [{ busy, error }, setProgress] = useState({});
  useLayoutEffect(() => element.current.showModal(), []);

  async function onSubmit(event) {
    event.preventDefault();
    if (busy) return;
    setProgress({ busy: true });
    try {
      await submit(Object.fromEntries(new FormData(event.target)));
      element.current?.close();
    } catch (failure) {
      const isRefused = failure instanceof Refusal && failure.status < 500;
      const outcome = isRefused ? "" : " It may not have been recorded; sending it again is safe.";
      setProgress({ error: `${capital(failure.message)}.${outcome}` });
    }
  }

  return html`
    <dialog ref=${element} aria-labelledby="dialog-title" onClose=${() => openDialog(null)}>
      <form onSubmit=${onSubmit}>
        <h2 id="dialog-title">${title}</h2>
        ${children}
        ${error && html`<p class="failure" role="alert">${error}</p>`}
        <footer>
          <button type="button" onClick=${() => element.current.close()}>
            ${submit ? "Cancel" : "Close"}
          </button>
          ${submit && html`<button class="primary" aria-disabled=${Boolean(busy)}>${confirm}</button>`}
        </footer>
      </form>
    </dialog>`;
}
