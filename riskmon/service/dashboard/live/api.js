// Requests to the daemon. URLs are relative, so that the page works under a proxy's sub-path.

const TOKEN = "riskmon-token";
const PATIENCE_MS = 30_000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN);

export async function request(path, { body, file, signal = AbortSignal.timeout(PATIENCE_MS) } = {}) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` } : {};
  const options = { headers, signal, cache: "no-store" };
  if (body !== undefined) {
    headers["Content-Type"] = "application/json";
    Object.assign(options, { method: "POST", body: JSON.stringify(body) });
  }
  if (file) {
    headers["Content-Type"] = "application/octet-stream";
    Object.assign(options, { method: "PUT", body: file });
  }
  const response = await fetch(`api/v1/${path}`, options).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => null);
  throw new Refusal(response.status, answer?.detail ?? `HTTP status ${response.status}`);
}

/** A path below a plant. `query` is whatever URLSearchParams takes. */
export const below = (plant, path, query) =>
  `plants/${encodeURIComponent(plant)}${path && `/${path}`}${query ? `?${new URLSearchParams(query)}` : ""}`;

export const get = async (path) => (await request(path)).json();
export const post = async (path, body) => (await request(path, { body })).json();
export const put = async (path, file) => (await request(path, { file })).json();
