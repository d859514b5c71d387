// Shows the passkey buttons in browsers that can use them, offers passkeys in the email field's
// autofill, and runs the WebAuthn ceremonies.
//
// A password manager's extension answers with an imitation of a credential, on which the browser's own
// `toJSON` throws. So options and credentials are converted here, field by field.

/** A challenge is good for five minutes. */
const RENEW_AFTER_MS = 240_000;

/** @type {(text: string) => Uint8Array} */
const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

/** @type {(data?: BufferSource | null) => string | undefined} */
const encode = (data) => {
  if (!data) return undefined;
  const bytes = ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
};

/** @type {(options: any) => any} */
function fromJson(options) {
  /** @type {(holder: any) => any} */
  const withId = (holder) => ({ ...holder, id: decode(holder.id) });
  const parsed = { ...options, challenge: decode(options.challenge) };
  if (options.user) parsed.user = withId(options.user);
  for (const list of ["allowCredentials", "excludeCredentials"]) {
    if (options[list]) parsed[list] = options[list].map(withId);
  }
  return parsed;
}

/** @type {(credential: any) => any} */
function toJson({ id, rawId, type, response }) {
  const fields = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const encoded = Object.fromEntries(fields.map((name) => [name, encode(response[name])]));
  let transports;
  try {
    transports = response.getTransports();
  } catch {
    // They are only a hint. A sign-in has none, and an imitation may have only inherited the method.
  }
  return { id, rawId: encode(rawId), type, response: { ...encoded, transports }, clientExtensionResults: {} };
}

/** @type {(url: string, body?: unknown) => Promise<any>} */
async function post(url, body) {
  const reply = await fetch(url, { method: "POST", body: JSON.stringify(body) });
  if (!reply.ok) throw Object.assign(new Error(`status ${reply.status}`), { status: reply.status });
  return reply.json();
}

/** @type {(box: HTMLElement) => Promise<void>} */
async function register(box) {
  const { api, then } = box.dataset;
  let options;
  try {
    options = await post(`${api}/passkeys/register/options`);
  } catch (error) {
    if (![401, 403].includes(error.status)) throw error;
    // The page has been open for longer than a sign-in counts as fresh.
    const back = location.pathname.endsWith("/account") ? `${location.pathname}?done=confirmed#security` : location.href;
    return location.assign(`${api}/ui/reauthenticate?next=${encodeURIComponent(back)}`);
  }
  const credential = await navigator.credentials.create({ publicKey: fromJson(options) });
  const name = box.closest("[data-passkey-name]")?.getAttribute("data-passkey-name") ?? undefined;
  await post(`${api}/passkeys/register`, { ...toJson(credential), name });
  go(then);
}

/** @type {(box: HTMLElement, credential: Credential) => Promise<void>} */
async function signIn(box, credential) {
  /** @type {HTMLInputElement | null} */
  const remember = document.querySelector("[type=checkbox][name=remember]");
  await post(`${box.dataset.api}/passkeys/login`, { ...toJson(credential), remember: remember?.checked });
  go(box.dataset.then);
}

/** @type {(box: HTMLElement, more?: CredentialRequestOptions) => Promise<Credential>} */
async function choose(box, more) {
  const options = await post(`${box.dataset.api}/passkeys/login/options`);
  return navigator.credentials.get({ publicKey: fromJson(options), ...more });
}

/**
 * Loads a page, also one that differs from this one by its fragment alone.
 * @type {(url: string) => void}
 */
function go(url) {
  const to = new URL(url, location.href);
  const isHere = to.href.split("#")[0] === location.href.split("#")[0];
  location.assign(to);
  if (isHere && to.hash) location.reload();
}

/** @type {(box: HTMLElement) => void} */
const complain = (box) => void (box.querySelector("p").textContent = box.dataset.failed);

let autofill = new AbortController();
let isBusy = false;

/**
 * Lists the passkeys in the email field's autofill, in place of any earlier request.
 * @type {(box: HTMLElement) => Promise<void>}
 */
async function offerAutofill(box) {
  if (isBusy || document.hidden) return;
  autofill.abort();
  autofill = new AbortController();
  // Until the user has picked a passkey, a failure is none of their doing.
  const credential = await choose(box, { mediation: "conditional", signal: autofill.signal }).catch(() => null);
  if (credential) await signIn(box, credential).catch(() => complain(box));
}

/** @type {NodeListOf<HTMLElement>} */
const boxes = document.querySelectorAll("[data-passkey]");
for (const box of globalThis.PublicKeyCredential ? boxes : []) {
  box.hidden = false;
  box.querySelector("button").addEventListener("click", async () => {
    if (isBusy) return;
    isBusy = true;
    autofill.abort();
    try {
      await (box.dataset.passkey === "register" ? register(box) : signIn(box, await choose(box)));
    } catch {
      isBusy = false;
      complain(box);
    }
  });
  if (box.dataset.passkey === "login" && document.querySelector("[autocomplete~=webauthn]")) {
    PublicKeyCredential.isConditionalMediationAvailable?.().then((isAvailable) => {
      if (!isAvailable) return;
      offerAutofill(box);
      setInterval(() => offerAutofill(box), RENEW_AFTER_MS);
      document.addEventListener("visibilitychange", () => offerAutofill(box));
    });
  }
}
addEventListener("pageshow", () => (isBusy = false));

// Only a device that can hold a passkey is offered one after its sign-in.
const form = document.querySelector("[data-offer-passkey]");
if (form && (await globalThis.PublicKeyCredential?.isUserVerifyingPlatformAuthenticatorAvailable())) {
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "offer", value: "passkey" }));
}
