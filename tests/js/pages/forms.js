// Every form of the pages, plugins' included. matrix.js puts each through all of its habits, and fails
// if the app has a form that is not listed here.
//
//   reach    Opens the form and fills it in, for a new user who is signed in unless `anonymous`.
//   link     Gives the mailed link that opens the form, if that is how it is reached.
//   button   Its submit button.
//   done     What the page says once it has worked.
//   mistake  Fields to spoil it with.
//   typed    The fields that must keep their text.
//   lapses   It rests on a link or a code that is dead after a night.
//   leaves   It ends on another site.
//   brief    It is one button that keeps no text, beside others that get every habit. It is only sent, and reloaded.
import { FIREFOX, NEW_PASSWORD, PASSWORD, base, mail, nextCode, promote, side } from "./rig.js";

const PRIMARY = "button.primary";
const IN_DIALOG = ":popover-open button.destroy";
const action = (name) => `button[value="${name}"]`;
const HOME = "Your account";

const mailed = (route) => async (user) => {
  await user.call("POST", route, { email: user.email });
  return (await mail()).link;
};

async function turnOnTotp(user) {
  const { secret } = await user.call("POST", "totp/enroll");
  await user.call("POST", "totp/confirm", { code: await nextCode(secret) });
  user.seed = secret;
}

/** Opens a page, and on it the fold or the dialog that holds `inside`. */
async function unfold(page, inside, url = "account") {
  await page.open(url);
  const holder = page.locator("details, [popover]").filter({ has: page.locator(inside) }).first();
  const id = await holder.getAttribute("id");
  await (id ? page.locator(`[popovertarget="${id}"]`).first() : holder.locator("summary")).click();
}
const dialogFor = (name) => (page) => unfold(page, `input[value="${name}"]`);

const asksForMail = (name) => ({
  name,
  anonymous: true,
  reach: (page, user) => page.open(name, { email: user.email }),
  mistake: { email: "nobody" },
  typed: ["email"],
  done: "Check your inbox",
});

/** A form on the console's page of another user, whom `setUp` prepares. */
const onUser = (name, done, { setUp, inDialog, ...rest } = {}) => ({
  name: `admin-${name}`,
  async prepare(user) {
    await promote(user);
    user.other = await user.meet();
    user.page = `admin/users/${user.other.id}`;
    await setUp?.(user);
  },
  reach: (page, user) => (inDialog ? unfold(page, `input[value="${name}"]`, user.page) : page.open(user.page)),
  button: inDialog ? IN_DIALOG : action(name),
  done,
  ...rest,
});

async function invite(user) {
  await promote(user);
  await user.call("POST", "admin/invitations", { email: `guest-${user.email}` });
}

/** Makes the user the owner of an organization. */
async function found(user) {
  user.slug = `team-${user.number}`;
  user.page = `organizations/${(await user.call("POST", "organizations", { name: "فريق", slug: user.slug })).id}`;
}

/** Gives the link of an invitation to the user's organization. */
async function inviteTo(user, email) {
  await user.call("POST", `${user.page}/invitations`, { email, role: "member" });
  return (await mail()).link;
}

/** Has `guest` join an organization of `owner`. */
async function host(owner, guest) {
  await found(owner);
  await guest.call("POST", "invitations/accept", { token: new URL(await inviteTo(owner, guest.email)).searchParams.get("token") });
}

/** A form on a page of the user's organization, on which there is another member or an invitation to act on. */
const inOrganization = (name, path, done, { setUp, inDialog, fields, ...rest } = {}) => ({
  name: `organization-${name}`,
  async prepare(user) {
    await (path === "/members" ? host(user, await user.meet()) : found(user));
    if (path === "/invitations") await inviteTo(user, `earlier-${user.email}`);
    await setUp?.(user);
  },
  reach: (page, user) => (inDialog ? unfold(page, `input[value="${name}"]`, user.page + path) : page.open(user.page + path, fields?.(user))),
  button: inDialog ? IN_DIALOG : action(name),
  done,
  ...rest,
});

async function showFactor(user) {
  await turnOnTotp(user);
  await user.call("POST", "reauthenticate", { code: await nextCode(user.seed) });
}

async function registerClient(user) {
  const { client_id } = await user.call("POST", "oauth2/register", { client_name: "محرر", redirect_uris: [`${side}/client`] });
  const pkce = { code_challenge: "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM", code_challenge_method: "S256" };
  user.request = new URLSearchParams({ client_id, response_type: "code", scope: "openid email notes:read", prompt: "consent", ...pkce });
}

async function startDevice(user) {
  const reply = await fetch(`${base}/auth/oauth2/device`, { method: "POST", body: "client_id=cli" });
  user.code = (await reply.json()).user_code;
}

const onClient = (name, done) => ({
  name: `oauth-client-${name}`,
  brief: true,
  prepare: (user) => promote(user).then(() => user.call("POST", "oauth2/clients", { name: "متجر", grant_types: [] })),
  reach: (page) => unfold(page, `form[action$="/${name}"]`, "oauth-clients"),
  button: IN_DIALOG,
  done,
});

export const FORMS = [
  {
    name: "sign-in",
    anonymous: true,
    reach: (page, user) => page.open("sign-in", { email: user.email, password: PASSWORD }),
    mistake: { password: "a wrong one" },
    typed: ["email"],
    done: HOME,
  },
  {
    name: "sign-up",
    anonymous: true,
    reach: (page, user) => page.open("sign-up", { name: "آدا", email: `new-${user.email}`, new_password: PASSWORD }),
    mistake: { new_password: "short" },
    typed: ["name", "email"],
    done: HOME,
  },
  asksForMail("forgot-password"),
  asksForMail("magic-link"),
  { ...asksForMail("verify-email"), unverified: true },
  {
    name: "email-code",
    anonymous: true,
    lapses: true,
    async reach(page, user) {
      await page.open("email-code", { email: user.email });
      await page.send(PRIMARY);
      await page.fill("#code", (await mail()).code);
    },
    mistake: { code: "1" },
    done: HOME,
  },
  {
    name: "two-factor",
    anonymous: true,
    lapses: true,
    prepare: turnOnTotp,
    async reach(page, user) {
      await page.open("sign-in", { email: user.email, password: PASSWORD });
      await page.send(PRIMARY);
      await page.fill("#code", await nextCode(user.seed));
      await page.check("[name=trust]");
    },
    mistake: { code: "1" },
    done: "Trusted browsers",
  },
  {
    name: "reauthenticate",
    forgets: true,
    reach: (page) => page.open("reauthenticate", { password: PASSWORD }),
    mistake: { password: "a wrong one" },
    done: HOME,
  },
  {
    name: "reset-link",
    anonymous: true,
    lapses: true,
    link: mailed("password/forgot"),
    reach: (page) => page.fill("#new_password", NEW_PASSWORD),
    mistake: { new_password: "password" },
    done: "Your password is set",
  },
  { name: "magic-link-link", anonymous: true, lapses: true, link: mailed("magic-link"), done: HOME },
  { name: "verify-link", anonymous: true, unverified: true, link: mailed("email/send-verification"), done: "Your address is confirmed" },
  {
    name: "undo-link",
    anonymous: true,
    async link(user) {
      await user.call("POST", "email/change", { new_email: `moved-${user.email}` });
      await user.call("POST", "email/verify", { token: new URL((await mail()).link).searchParams.get("token") });
      return (await mail()).link;
    },
    done: "Your email address is restored",
  },
  {
    name: "unlock-link",
    anonymous: true,
    async link(user) {
      for (let tries = 0; tries < 10; tries++) await user.call("POST", "login", { email: user.email, password: "a guess" });
      return (await mail()).link;
    },
    done: "You can try again",
  },
  {
    name: "profile",
    reach: (page) => unfold(page, "#name").then(() => page.type({ name: "آدا" })),
    button: action("profile"),
    mistake: { name: "آ".repeat(300) },
    typed: ["name"],
    done: "Your name is saved",
  },
  {
    name: "email",
    reach: (page, user) => unfold(page, "#new_email").then(() => page.type({ new_email: `moved-${user.email}` })),
    button: action("email"),
    mistake: { new_email: "nobody" },
    typed: ["new_email"],
    done: "A link is on its way",
  },
  { name: "verify", unverified: true, reach: (page) => page.open("account"), button: action("verify"), done: "A link is on its way" },
  {
    name: "password",
    prepare: turnOnTotp,
    reach: (page) => unfold(page, "#password").then(() => page.type({ password: PASSWORD, new_password: NEW_PASSWORD })),
    button: action("password"),
    mistake: { password: "a wrong one" },
    done: "Your password is changed",
  },
  {
    name: "first-password",
    async prepare(user) {
      const [password] = await user.call("GET", "accounts");
      await user.call("DELETE", `accounts/${password.id}`);
    },
    noPassword: true,
    reach: (page) => page.open("account"),
    button: action("first-password"),
    done: "A link is on its way",
  },
  { name: "totp", reach: (page) => page.open("account"), button: action("totp"), done: "Add an authenticator" },
  {
    name: "totp-confirm",
    lapses: true,
    async reach(page) {
      await page.open("account");
      await page.send(action("totp"));
      await page.fill("#code", await nextCode(await page.innerText(".key")));
    },
    mistake: { code: "1" },
    done: "Save your recovery codes",
  },
  { name: "recovery-codes", prepare: turnOnTotp, reach: dialogFor("recovery-codes"), button: IN_DIALOG, done: "Save your recovery codes" },
  { name: "totp-off", prepare: turnOnTotp, reach: dialogFor("totp-off"), button: IN_DIALOG, done: "Two-step sign-in is off" },
  {
    name: "distrust",
    async prepare(user) {
      await turnOnTotp(user);
      const { challenge } = await user.call("POST", "login", { email: user.email, password: PASSWORD });
      await user.call("POST", "two-factor/verify", { challenge, code: await nextCode(user.seed), trust_browser: true });
    },
    reach: dialogFor("distrust"),
    button: IN_DIALOG,
    done: "no longer trusted",
  },
  {
    name: "rename",
    prepare: (user) => user.addPasskey(),
    reach: (page) => unfold(page, action("rename")).then(() => page.fill("[name=label]", "حاسوب")),
    button: action("rename"),
    done: "The passkey is renamed",
  },
  { name: "unlink", prepare: (user) => user.addPasskey(), reach: dialogFor("unlink"), button: IN_DIALOG, done: "It is removed" },
  ...[["end-session", "That device is signed out"], ["end-others", "Your other devices are signed out"]].map(([name, done]) => ({
    name,
    async prepare(user) {
      for (const agent of [FIREFOX, "iPhone Safari/1"]) {
        await user.call("POST", "login", { email: user.email, password: PASSWORD }, { cookie: "", "user-agent": agent });
      }
    },
    reach: dialogFor(name),
    button: IN_DIALOG,
    done,
  })),
  {
    name: "delete",
    reach: (page, user) => unfold(page, "#confirm").then(() => page.type({ confirm: user.email })),
    button: action("delete"),
    mistake: { confirm: "other@example.com" },
    typed: ["confirm"],
    done: "Your account is deleted",
  },
  { name: "sign-out", forgets: true, reach: (page) => page.open("account"), button: action("sign-out"), done: "Forgot password?" },
  {
    name: "username",
    reach: (page, user) => page.open("username", { username: `user${user.number}` }),
    mistake: { username: "admin" },
    typed: ["username"],
    done: "Your username is saved",
  },
  {
    name: "api-key",
    reach: (page) => page.open("api-keys/new", { name: "نسخ" }).then(() => page.check("[name=scopes]")),
    mistake: { name: "آ".repeat(101) },
    typed: ["name"],
    done: "Copy your API key",
  },
  {
    name: "api-key-revoke",
    prepare: (user) => user.call("POST", "api-keys", { name: "نسخ", scopes: ["notes:read"] }),
    reach: (page) => unfold(page, 'form[action$="/revoke"]'),
    button: IN_DIALOG,
    done: "The API key is revoked",
  },
  {
    name: "admin-new-user",
    prepare: promote,
    reach: (page, user) => page.open("admin/new-user", { name: "آدا", email: `new-${user.email}` }),
    mistake: { email: "nobody" },
    typed: ["name", "email"],
    done: "Send a password reset",
  },
  onUser("disable", "Account disabled", {
    reach: (page, user) => unfold(page, "#reason", user.page).then(() => page.type({ reason: "إزعاج" })),
    mistake: { reason: "آ".repeat(501) },
    typed: ["reason"],
  }),
  onUser("grant", "Role granted", { reach: (page, user) => page.open(user.page).then(() => page.selectOption("select", "editor")) }),
  onUser("impersonate", "You are acting as this user"),
  onUser("delete-user", "Account deleted", { inDialog: true }),
  onUser("enable", "Account enabled", { brief: true, setUp: (user) => user.call("POST", `${user.page}/disable`) }),
  onUser("revoke", "Role revoked", { brief: true, inDialog: true, setUp: (user) => promote(user.other) }),
  onUser("send-reset", "Password reset requested", { brief: true }),
  onUser("end-sessions", "Devices were signed out", { brief: true, inDialog: true }),
  onUser("remove-totp", "Way to sign in removed", { brief: true, inDialog: true, setUp: (user) => turnOnTotp(user.other) }),
  onUser("remove-passkey", "Way to sign in removed", { brief: true, inDialog: true, setUp: (user) => user.other.addPasskey() }),
  onUser("stop", "Impersonation ended", {
    brief: true,
    async reach(page, user) {
      await page.open(user.page);
      await page.send(action("impersonate"));
    },
    button: ".impersonation button",
  }),
  {
    name: "admin-invite",
    prepare: promote,
    reach: (page, user) => page.open("admin/invitations", { email: `guest-${user.email}` }),
    mistake: { email: "nobody" },
    typed: ["email"],
    done: "Invitation sent",
  },
  {
    name: "admin-withdraw",
    brief: true,
    prepare: invite,
    reach: (page) => unfold(page, 'form[action$="/withdraw"]', "admin/invitations"),
    button: IN_DIALOG,
    done: "Invitation withdrawn",
  },
  {
    name: "join",
    anonymous: true,
    link: (user) => invite(user).then(async () => (await mail()).link),
    reach: (page) => page.type({ name: "آدا", new_password: PASSWORD }),
    mistake: { new_password: "short" },
    typed: ["name"],
    done: HOME,
  },
  {
    name: "organization-create",
    reach: (page, user) => page.open("organizations", { name: "فريق", slug: `team-${user.number}` }),
    mistake: { slug: "not a slug" },
    typed: ["name", "slug"],
    done: "Organization created",
  },
  {
    name: "organization-leave",
    brief: true,
    prepare: async (user) => host(await user.meet(), user),
    reach: (page) => unfold(page, 'form[action$="/leave"]', "organizations"),
    button: IN_DIALOG,
    done: "You have left",
  },
  inOrganization("save-organization", "", "Your changes are saved", {
    fields: () => ({ name: "شركة" }),
    mistake: { name: "آ".repeat(101) },
    typed: ["name", "slug"],
  }),
  inOrganization("require-factor", "", "Your changes are saved", { brief: true, setUp: showFactor }),
  inOrganization("drop-factor", "", "Your changes are saved", {
    brief: true,
    setUp: (user) => showFactor(user).then(() => user.call("PATCH", user.page, { require_second_factor: true })),
  }),
  inOrganization("delete-organization", "", "Organization deleted", {
    reach: (page, user) => unfold(page, "#confirm", user.page).then(() => page.type({ confirm: user.slug })),
    mistake: { confirm: "another" },
    typed: ["confirm"],
  }),
  inOrganization("set-role", "/members", "Your changes are saved", {
    reach: (page, user) => page.open(`${user.page}/members`).then(() => page.locator("select").last().selectOption("admin")),
    button: `.item:last-child ${action("set-role")}`,
  }),
  inOrganization("hand-over", "/members", "The organization is handed over", { inDialog: true }),
  inOrganization("remove-member", "/members", "The member is removed", { brief: true, inDialog: true }),
  inOrganization("invite", "/invitations", "Invitation sent", {
    fields: (user) => ({ email: `guest-${user.email}` }),
    button: PRIMARY,
    mistake: { email: "nobody" },
    typed: ["email"],
  }),
  inOrganization("resend-invitation", "/invitations", "Invitation sent", { brief: true }),
  inOrganization("withdraw-invitation", "/invitations", "Invitation withdrawn", { brief: true, inDialog: true }),
  {
    name: "organization-join",
    async link(user) {
      const owner = await user.meet();
      return found(owner).then(() => inviteTo(owner, user.email));
    },
    done: "You have joined",
  },
  {
    name: "organization-sign-up",
    anonymous: true,
    link: (user) => found(user).then(() => inviteTo(user, `guest-${user.email}`)),
    reach: (page) => page.type({ name: "آدا", new_password: PASSWORD }),
    mistake: { new_password: "short" },
    typed: ["name"],
    done: "You have joined",
  },
  {
    name: "oauth-consent",
    prepare: registerClient,
    reach: (page, user) => page.open(`authorize?${user.request}`),
    leaves: true,
    done: "Back at the client",
  },
  {
    name: "oauth-device",
    prepare: startDevice,
    async reach(page, user) {
      await page.open("device", { user_code: user.code });
      await page.send(PRIMARY);
    },
    lapses: true,
    done: "Your device is connected",
  },
  {
    name: "oauth-sign-out",
    brief: true,
    reach: (page) => page.open("end-session"),
    done: "You are signed out",
  },
  {
    name: "oauth-disconnect",
    brief: true,
    prepare: (user) => registerClient(user).then(() => fetch(`${base}/auth/ui/consent?${user.request}`, { method: "POST", body: "decision=allow", headers: { cookie: `aura_token=${user.token}` } })),
    reach: (page) => unfold(page, 'form[action$="/disconnect"]'),
    button: IN_DIALOG,
    done: "An app was disconnected",
  },
  {
    name: "oauth-client",
    prepare: promote,
    reach: (page) => page.open("oauth-clients", { name: "متجر", redirect_uris: "https://shop.example.com/callback" }),
    mistake: { redirect_uris: "/" },
    typed: ["name", "redirect_uris"],
    done: "Set the client up",
  },
  onClient("secret", "Set the client up"),
  onClient("delete", "Client deleted"),
].map((form) => ({ button: PRIMARY, typed: [], ...form }));
