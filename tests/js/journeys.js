// Drives the ready-made pages in Chromium: journeys.js APP_ORIGIN SIDE_ORIGIN
// The side origin serves the latest mail at /mail, and moves the app's clock at /wait/<seconds>.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import axe from "axe-core";
import { launch } from "./browser.js";

const [base, side] = process.argv.slice(2);
const [EMAIL, NAME] = ["ada@example.com", "<img src=x onerror=alert(1)>"];
const [FIRST, SECOND] = ["plum-harbour-41-kite", "quince-lantern-77-reed"];
const FIREFOX = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

const mail = async () => (await fetch(`${side}/mail`)).json();
const wait = async (seconds) => (await fetch(`${side}/wait/${seconds}`)).text();
const nextCode = async (seed) => execFileSync("oathtool", ["--totp", "-b", "--now", `@${await wait(30)}`, seed]).toString().trim();

const browser = await launch();
const complaints = [];

async function device(options) {
  const page = await (await browser.newContext(options)).newPage();
  page.setDefaultTimeout(15_000);
  page.on("dialog", () => complaints.push("a script ran"));
  page.on("console", (line) => line.text().includes("Content Security Policy") && complaints.push(line.text()));
  return {
    page,
    open: (url) => page.goto(new URL(url, `${base}/auth/ui/`).href),
    sees: (text) => page.getByText(text).first().waitFor(),
    follow: (name) => page.getByRole("link", { name }).click(),
    async submit(button, fields = {}) {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
      await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: button, exact: true }).first().click()]);
    },
    // Checks the page as it stands, wide and light, and then narrow and dark.
    async audit(name) {
      await page.waitForLoadState();
      for (const [width, colorScheme] of [[360, "dark"], [760, "light"]]) {
        await page.setViewportSize({ width, height: 640 });
        await page.emulateMedia({ colorScheme });
        await page.evaluate(axe.source);
        const { violations } = await page.evaluate(() => axe.run({ preload: false }));
        assert.deepEqual(violations.map((found) => `${name}: ${found.id} ${found.nodes[0].html}`), []);
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} overflows`);
        if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${colorScheme}-${name}.png`, fullPage: true, caret: "initial" });
      }
    },
  };
}

const laptop = await device({});
const phone = await device({ javaScriptEnabled: false, userAgent: FIREFOX });
const signIn = (on, password, who = EMAIL) => on.submit("Sign in", { "Email or username": who, Password: password });
const CODE = "Code from your authenticator app";

// Sign up on the way to a guarded page, with a mistake first.
await laptop.open("/site/plain?from=start");
await laptop.audit("sign-in");
await laptop.follow("Create an account");
await laptop.submit("Create account", { Name: NAME, Email: EMAIL, Password: "password" });
const faulty = laptop.page.locator("[aria-invalid]:focus");
assert.deepEqual([await faulty.getAttribute("id"), await faulty.inputValue()], ["new_password", ""]);
assert.equal(await laptop.page.getByLabel("Name").inputValue(), NAME);
await laptop.audit("sign-up");
await laptop.page.keyboard.type(FIRST);
await laptop.page.keyboard.press("Enter");
await laptop.page.waitForURL(`${base}/site/plain?from=start`);

// Confirm by the mailed link, which a scanner has opened first.
const confirmation = (await mail()).link;
await phone.open(confirmation);
await laptop.open(confirmation);
await laptop.audit("verify-email");
await laptop.submit("Confirm address");
await laptop.audit("message");
await laptop.follow("Continue");
await laptop.sees(NAME);

// A form on another origin changes nothing, though it is the same site and sends the cookie.
await laptop.page.goto(`${side}/mail`);
await laptop.page.setContent(`<form method="post" action="${base}/auth/ui/account"><input name="name" value="Eve"><button name="action" value="profile">Go</button></form>`);
await laptop.submit("Go");
await laptop.sees("cross_site_request");
await laptop.open("account");
assert.equal(await laptop.page.getByLabel("Name", { exact: true }).inputValue(), NAME);

// Sign out, and reset the password with no JavaScript.
await laptop.submit("Sign out");
await laptop.follow("Forgot password?");
await laptop.audit("forgot-password");
await laptop.submit("Send link", { Email: EMAIL });
const reset = await mail();
assert.ok(reset.html.includes("&lt;img") && !reset.html.includes("<img"));
await laptop.open(reset.link);
await laptop.audit("reset-password");
await phone.open(reset.link);
await phone.submit("Set password", { "New password": SECOND });
await phone.follow("Continue");
await signIn(phone, FIRST);
await phone.sees("Invalid email or password");
await signIn(phone, SECOND);

// Choose a username and make an API key, still with no JavaScript, and sign in by that name.
await phone.follow("Choose a username");
await phone.submit("Save", { Username: "Ada_L" });
await phone.sees("Your username is saved");
await phone.follow("Create an API key");
await phone.page.getByLabel("Read your notes").check();
await phone.submit("Create key", { Name: NAME });
const key = await phone.page.locator("code").innerText();
const notes = async () => (await fetch(`${base}/api/notes`, { headers: { authorization: `Bearer ${key}` } })).status;
assert.equal(await notes(), 200);
await laptop.open("api-keys/new");
await signIn(laptop, SECOND, "ada_l");
await laptop.submit("Create key");
await laptop.audit("api-key-new");
await laptop.page.getByLabel("Write notes").check();
await laptop.submit("Create key", { Name: "Backups" });
await laptop.audit("api-key-created");
await laptop.open("username");
await laptop.submit("Save", { Username: "admin" });
await laptop.audit("username");
await laptop.follow("Back to your account");
await laptop.submit(`Revoke : ${NAME}`);
await laptop.sees("The API key is revoked");
assert.equal(await notes(), 401);
await laptop.submit("Sign out");

// Sign in by a mailed code, and end the other device's session.
await laptop.open("email-code");
await laptop.submit("Send code", { Email: EMAIL });
await laptop.audit("enter-code");
await laptop.submit("Sign in", { "Six-digit code": (await mail()).code });
await laptop.submit("Sign out : Firefox on Linux");
await phone.open("account");
await phone.sees("Forgot password?");

// Turn on TOTP from a session that is no longer fresh.
await wait(600);
await laptop.submit("Set up");
await laptop.audit("reauthenticate");
await laptop.submit("Confirm", { Password: SECOND });
await laptop.submit("Set up");
await laptop.audit("totp");
const seed = await laptop.page.locator("code").innerText();
await laptop.submit("Turn on", { [CODE]: "000" });
await laptop.submit("Turn on", { [CODE]: await nextCode(seed) });
await laptop.audit("recovery-codes");
const recovery = await laptop.page.locator("code").allInnerTexts();
await laptop.follow("I have saved them");

// A magic link then asks for it, and takes a recovery code.
await phone.follow("Email me a link");
await phone.submit("Send link", { Email: EMAIL });
const magic = (await mail()).link;
await laptop.open(magic);
await laptop.audit("magic-link");
await laptop.open("account");
await phone.open(magic);
await phone.sees(`You will be signed in as ${EMAIL}`);
await phone.submit("Sign in");
await phone.submit("Verify", { [CODE]: recovery[0] });
await phone.sees("Your account");

// Link a provider, and sign in through it and the second factor.
const who = Buffer.from(JSON.stringify({ sub: "1", email: EMAIL })).toString("base64url");
await laptop.page.context().addCookies([{ name: "who", value: who, domain: "127.0.0.1", path: "/" }]);
await laptop.follow("Link : idp");
await laptop.sees("Unlink");
await laptop.submit("Sign out");
await phone.open("/auth/oauth/idp/callback?state=stale");
await phone.sees("invalid or has expired");
await phone.open("account");
await laptop.follow("Continue with Idp");
await laptop.sees("One more step");
await laptop.audit("two-factor");
await laptop.submit("Verify", { [CODE]: await nextCode(seed) });

// Add a passkey, and sign in with nothing else.
const devtools = await laptop.page.context().newCDPSession(laptop.page);
await devtools.send("WebAuthn.enable");
const options = { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
await devtools.send("WebAuthn.addVirtualAuthenticator", { options });
await laptop.submit("Add a passkey");
await laptop.submit("Rename", { "Name of passkey 1": "Laptop" });
await laptop.submit("Sign out");
await laptop.submit("Use a passkey");
await laptop.sees("Last used");
await laptop.audit("account");

// Change the password and the address, and leave.
await phone.submit("Change password", { "Current password": SECOND, "New password": FIRST });
await phone.submit("Change email", { "New email": "new@example.com" });
await phone.open((await mail()).link);
await phone.submit("Confirm address");
await phone.open("account");
await phone.submit("Delete my account", { "Type your email to confirm": EMAIL });
await phone.sees("That is not your email address");
await phone.submit("Delete my account", { "Type your email to confirm": "new@example.com" });
await phone.sees("Your account is deleted");

assert.deepEqual(complaints, []);
await browser.close();
