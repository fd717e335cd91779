// The gateway's HTTP API. URLs are relative, for a reverse proxy's path prefix.

const TOKEN_KEY = `lipgate-token:${location.pathname}`;
const PATIENCE_MS = 30_000;
const DOWNLOAD_MS = 600_000;
let skewMs = 0;

export class Problem extends Error {
  constructor(status, body) {
    super(body.detail ?? `The gateway answered ${status}.`);
    Object.assign(this, { status, body });
  }
}

export const token = () => sessionStorage.getItem(TOKEN_KEY);
export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN_KEY);

// The gateway's time, so that ages are right on a computer whose clock is not.
export const now = () => Date.now() + skewMs;

export const radioPath = (id) => `v1/radios/${encodeURIComponent(id)}`;

export async function request(path, { method, body, signal, cache = "no-store" } = {}) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` } : {};
  if (body && !(body instanceof Blob)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  signal ??= AbortSignal.timeout(PATIENCE_MS);
  let response;
  try {
    response = await fetch(path, { method, headers, signal, cache, body });
  } catch {
    throw new Problem(0, { detail: "The gateway does not answer." });
  }
  if (!response.ok) throw new Problem(response.status, await response.json().catch(() => ({})));
  const skew = Date.parse(response.headers.get("Date")) + 500 - Date.now();
  // The header has only whole seconds, and that of a cached answer is old.
  if (cache === "no-store" && Math.abs(skew - skewMs) > 2000) skewMs = skew;
  return response;
}

export const call = async (path, options) => (await request(path, options)).json();

export async function allRadios() {
  let page = await call("v1/radios?unheard=true");
  const pages = [page.radios];
  while (page.next) {
    page = await call(`v1/radios?unheard=true&after=${encodeURIComponent(page.next)}`);
    pages.push(page.radios);
  }
  return pages.flat();
}

// A link cannot send the token, so the file is fetched first.
export async function download(path, name) {
  const response = await request(path, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
