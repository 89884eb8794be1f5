// Follows the daemon's stream for ever. One stream serves every view, since a browser allows few connections.
// It is read with fetch, because EventSource cannot send a token.

import { Refusal, request } from "./api.js";
import { setClock, stopwatch } from "./clock.js";
import { changed, store, takeMessage } from "./store.js";

const GIVE_UP_MS = 10_000;
const RETRY_MS = 1000;

let wake = () => {};

/** Try again at once, as after a new token. */
export const reconnect = () => wake();

export async function follow() {
  for (;;) {
    const connection = new AbortController();
    let timer;
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => connection.abort(), GIVE_UP_MS);
    };
    try {
      heard();
      await listen(connection.signal, heard);
    } catch (error) {
      store.linkError = error instanceof Refusal ? error.message : null;
      store.link = error.status === 401 ? "locked" : "lost";
      if (store.link === "locked") Object.assign(store, { user: null, mayOperate: false });
    }
    clearTimeout(timer);
    connection.abort();
    changed();
    await new Promise((resolve) => {
      wake = resolve;
      if (store.link !== "locked") setTimeout(resolve, RETRY_MS);
    });
  }
}

async function listen(signal, heard) {
  const session = await (await request("status", { signal })).json();
  Object.assign(store, { user: session.user, mayOperate: session.user_role === "operator", linkError: null });
  takeStatus(session);
  if (session.role !== "active") {
    store.link = "inactive";
    return;
  }
  // The last picture stays up, marked as stale, until the new one is whole.
  const plants = new Map();
  for await (const [kind, data] of messages(await request("stream", { signal }), heard)) {
    if (kind === "status") {
      takeStatus(data);
      Object.assign(store, { link: "live", currentAt: data.time });
      if (store.plants !== plants) {
        Object.assign(store, { plants, connection: store.connection + 1, version: store.version + 1 });
      }
    } else {
      takeMessage(plants, kind, data);
    }
    changed();
  }
  store.link = "lost";
}

function takeStatus(status) {
  setClock(status.time);
  Object.assign(store, { status, silence: stopwatch() });
}

async function* messages(response, heard) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    heard();
    const frames = (rest + chunk.value).split("\n\n");
    rest = frames.pop();
    for (const frame of frames) {
      const [, kind, data] = /^event: (\w+)\ndata: (.*)$/s.exec(frame) ?? [];
      if (kind) yield [kind, JSON.parse(data)];
    }
  }
}
