// Draws the whole page from the live state: after each change, and each time the daemon's clock ticks.

import { Screen } from "./frame/screen.js";
import { html } from "./html.js";
import { now } from "./live/clock.js";
import { follow } from "./live/feed.js";
import { onChange } from "./live/store.js";
import { render } from "./vendor/preact.js";

function draw() {
  const focused = document.activeElement;
  render(html`<${Screen} />`, document.getElementById("screen"));
  // An element loses the focus when it is moved, as when its row changes rank.
  if (document.activeElement === document.body && focused?.isConnected)
    focused.focus({ preventScroll: true });
}

function tick() {
  setTimeout(tick, 1005 - ((now() * 1000) % 1000));
  draw();
}

document.getElementById("unstarted").remove();
onChange(draw);
addEventListener("hashchange", draw);
tick();
follow();
