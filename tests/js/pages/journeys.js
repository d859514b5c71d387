// Whole journeys through the pages: what needs a script, a provider or several devices.
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { FIREFOX, NEW_PASSWORD, PASSWORD, audit, base, finish, mail, newContext, nextCode, side, wait } from "./rig.js";

const [EMAIL, NAME] = ["ada@example.com", "<img src=x onerror=alert(1)>"];
const CODE = "Code from your authenticator app";

async function device(options) {
  const page = await (await newContext(options)).newPage();
  const button = (name) => page.getByRole("button", { name, exact: true }).first();
  return {
    page,
    button,
    open: (url) => page.goto(new URL(url, `${base}/auth/ui/`).href),
    sees: (text) => page.getByText(text).first().waitFor(),
    follow: (name) => page.getByRole("link", { name }).click(),
    async submit(name, fields = {}) {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
      await Promise.all([page.waitForEvent("load"), button(name).click()]);
    },
    async tabTo(name) {
      for (let presses = 0; !(await button(name).and(page.locator(":focus")).count()); presses++) {
        assert.ok(presses < 60, `the keyboard does not reach ${name}`);
        await page.keyboard.press("Tab");
      }
    },
  };
}

const laptop = await device({ permissions: ["clipboard-read", "clipboard-write"] });
const phone = await device({ javaScriptEnabled: false, userAgent: FIREFOX });
const signIn = (on, password, who = EMAIL) => on.submit("Sign in", { "Email or username": who, Password: password });
const knownToProvider = (sub, email) => [{ name: "who", value: Buffer.from(JSON.stringify({ sub, email })).toString("base64url"), domain: "127.0.0.1", path: "/" }];
const signOut = (on) => on.open("account").then(() => on.submit("Sign out"));

// Sign up on the way to a guarded page, by keyboard, with a mistake first.
await laptop.open("/site/plain?from=start");
await laptop.follow("Create an account");
await laptop.submit("Create account", { Name: NAME, Email: EMAIL, Password: "password" });
await laptop.page.locator("#new_password[aria-invalid]:focus").waitFor();
await laptop.page.keyboard.type(PASSWORD);
await laptop.page.keyboard.press("Enter");
await laptop.page.waitForURL(`${base}/site/plain?from=start`);
await laptop.open((await mail()).link);
await laptop.submit("Confirm address");
await laptop.follow("Continue");
await laptop.sees(NAME);

// A user who is signed in is not shown the form.
await laptop.open("sign-in?next=/site/plain");
assert.equal(laptop.page.url(), `${base}/site/plain`);

// A form on another origin changes nothing, though it is the same site and sends the cookie.
await laptop.page.goto(`${side}/events`);
await laptop.page.setContent(`<form method="post" action="${base}/auth/ui/account"><input name="name" value="Eve"><button name="action" value="profile">Go</button></form>`);
await laptop.submit("Go");
await laptop.sees("cross_site_request");
await laptop.open("account");
await laptop.sees(NAME);

// A reset tells a password manager whose it is, and leads back to where it began.
await phone.open("/site/plain?from=reset");
await phone.follow("Forgot password?");
await phone.submit("Send link", { Email: EMAIL });
const reset = await mail();
assert.ok(reset.html.includes("&lt;img") && !reset.html.includes("<img src=x"));
await phone.open(reset.link);
assert.equal(await phone.page.inputValue("[autocomplete=username]"), EMAIL);
await phone.submit("Set password", { "New password": NEW_PASSWORD });
await phone.follow("Continue");
await signIn(phone, NEW_PASSWORD);
assert.equal(phone.page.url(), `${base}/site/plain?from=reset`);

// Sign in by a username, on the way to a route that redirects to another site.
await phone.open("username");
await phone.submit("Save", { Username: "Ada_L" });
const kiosk = await device({});
await kiosk.page.context().addCookies(knownToProvider("2", "zoe@example.com"));
await kiosk.open(`sign-in?next=${encodeURIComponent("/auth/oauth/idp?next=/auth/ui/account")}`);
await signIn(kiosk, NEW_PASSWORD, "ada_l");
await kiosk.sees("zoe@example.com");
await laptop.open("sign-in");
await signIn(laptop, NEW_PASSWORD);

// A click beside a dialog presses nothing. Then end the phone's session by keyboard alone.
await wait(300);
await laptop.open("account");
await laptop.sees("Signed in 5 minutes ago");
await laptop.button("Sign out : Firefox on Windows").click();
await laptop.page.evaluate(() => scrollTo(0, 0));
const behind = await laptop.button("Sign out").boundingBox();
await laptop.page.mouse.click(behind.x + 9, behind.y + 9);
await laptop.page.reload();
await laptop.tabTo("Sign out : Firefox on Windows");
for (const key of ["Enter", "Escape", "Enter", "Tab"]) await laptop.page.keyboard.press(key);
await Promise.all([laptop.page.waitForEvent("load"), laptop.page.keyboard.press("Enter")]);
await laptop.sees("That device is signed out");
await phone.open("account");
await phone.sees("Forgot password?");

// Turn on TOTP from a session that is no longer fresh, and keep the recovery codes in three ways.
await wait(600);
await laptop.submit("Set up");
await audit(laptop.page, "en-reauthenticate-resuming");
await laptop.submit("Confirm", { Password: NEW_PASSWORD });
await laptop.submit("Turn on", { [CODE]: "000" });
const seed = await laptop.page.locator("code").innerText();
await laptop.submit("Turn on", { [CODE]: await nextCode(seed) });
const recovery = await laptop.page.locator("code").allInnerTexts();
await laptop.button("Copy").click();
await laptop.sees("Copied");
assert.deepEqual((await laptop.page.evaluate(() => navigator.clipboard.readText())).split("\n"), recovery);
const [file] = await Promise.all([laptop.page.waitForEvent("download"), laptop.follow("Download")]);
assert.equal(await readFile(await file.path(), "utf8"), `Aura\n${EMAIL}\n\n${recovery.join("\n")}\n`);
await laptop.page.evaluate(() => void (window.print = () => (document.title = "printed")));
await laptop.button("Print").click();
assert.equal(await laptop.page.title(), "printed");
await laptop.follow("I have saved them");

// A magic link then asks for it, and takes a recovery code. The trusted phone is not asked again.
await phone.follow("Email me a link");
await phone.submit("Send link", { Email: EMAIL });
await phone.open((await mail()).link);
await phone.sees(`You will be signed in as ${EMAIL}`);
await phone.submit("Sign in");
await phone.page.getByLabel("Trust this browser for 30 days").check();
await phone.submit("Verify", { [CODE]: recovery[0] });
await phone.sees("9 codes are left");
await signOut(phone);
await signIn(phone, NEW_PASSWORD);
await phone.sees("Expires in 30 days");

// Link a provider, and sign in through it and the second factor.
await laptop.page.context().addCookies(knownToProvider("1", EMAIL));
await laptop.follow("Link : Idp");
await laptop.sees("Linked just now");
await laptop.submit("Sign out");
await phone.open("/auth/oauth/idp/callback?state=stale");
await phone.sees("invalid or has expired");
await laptop.follow("Continue with Idp");
await laptop.submit("Verify", { [CODE]: await nextCode(seed) });
await laptop.submit("Sign out");

// A device that can hold a passkey is offered one, once.
const devtools = await laptop.page.context().newCDPSession(laptop.page);
await devtools.send("WebAuthn.enable");
const options = { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
const authenticator = await devtools.send("WebAuthn.addVirtualAuthenticator", { options });
for (const expected of ["Sign in faster next time", "Your account"]) {
  await laptop.open("sign-in");
  await signIn(laptop, NEW_PASSWORD);
  await laptop.page.locator("[name=offer]").waitFor({ state: "attached" });
  await laptop.submit("Verify", { [CODE]: await nextCode(seed) });
  assert.equal(await laptop.page.innerText("h1"), expected);
  await audit(laptop.page, `en-${expected.toLowerCase().replaceAll(" ", "-")}`);
  await signOut(laptop);
}

// A password manager's extension answers with an imitation of a credential.
await laptop.page.addInitScript(() => {
  for (const name of ["create", "get"]) {
    const native = navigator.credentials[name].bind(navigator.credentials);
    navigator.credentials[name] = async (options) => {
      if (options.mediation === "conditional" && !sessionStorage.autofill) return new Promise(() => {});
      const real = await native(options);
      const fields = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
      const response = Object.fromEntries(fields.filter((it) => it in real.response).map((it) => [it, new Uint8Array(real.response[it])]));
      Object.setPrototypeOf(response, Object.getPrototypeOf(real.response));
      return Object.setPrototypeOf({ id: real.id, rawId: real.rawId, type: real.type, response }, PublicKeyCredential.prototype);
    };
  }
});
await laptop.open("sign-in");
await signIn(laptop, NEW_PASSWORD);
await laptop.submit("Verify", { [CODE]: await nextCode(seed) });
await wait(600);
await laptop.submit("Add a passkey");
await laptop.submit("Confirm with code", { [CODE]: await nextCode(seed) });
await laptop.submit("Add a passkey");
await laptop.sees("Your passkey is added");
await laptop.submit("Sign out");
await laptop.submit("Use a passkey");
await laptop.sees("Last used just now");
await audit(laptop.page, "en-account-in-full");

// The virtual authenticator picks the passkey in the email field's autofill by itself.
await laptop.page.evaluate(() => (sessionStorage.autofill = "on"));
await laptop.page.context().clearCookies();
await laptop.page.goto(`${base}/site/plain?from=autofill`, { waitUntil: "commit" });
await laptop.page.waitForURL(`${base}/site/plain?from=autofill`);
await devtools.send("WebAuthn.removeVirtualAuthenticator", authenticator);

// A form that was opened for one user is not sent for the next.
await phone.open("username");
await phone.submit("Confirm with code", { [CODE]: await nextCode(seed) });
const bob = JSON.stringify({ name: "", email: "bob@example.com", password: PASSWORD });
const { session } = await (await fetch(`${base}/auth/register`, { method: "POST", body: bob })).json();
await phone.page.context().addCookies([{ name: "aura_token", value: session.token, url: base }]);
await phone.submit("Save", { Username: "lovelace" });
await phone.sees("Someone else has signed in");

await finish();
