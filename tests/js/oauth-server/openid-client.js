// openid-client and jose, against the clients that the harness declares: openid-client.js ISSUER WIKI_SECRET
import assert from "node:assert/strict";
import { createRemoteJWKSet, jwtVerify } from "jose";
import * as oidc from "openid-client";
import { EMAIL, PASSWORD, User } from "./user.js";

const [issuer, secret] = [new URL(process.argv[2]), process.argv[3]];
const user = new User(issuer.origin);
const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
const wiki = await oidc.discovery(issuer, "wiki", {}, oidc.ClientSecretBasic(secret), { execute });

async function authorize(config, parameters, atPages, checks) {
  const [pkceCodeVerifier, state] = [oidc.randomPKCECodeVerifier(), oidc.randomState()];
  const pkce = { code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier), code_challenge_method: "S256" };
  await user.open(oidc.buildAuthorizationUrl(config, { redirect_uri: "https://wiki.test/callback", state, ...pkce, ...parameters }));
  await atPages?.();
  return oidc.authorizationCodeGrant(config, user.url, { pkceCodeVerifier, expectedState: state, ...checks });
}
const allow = () => user.send({ decision: "allow" });
const notes = (config, token) => oidc.fetchProtectedResource(config, token, new URL("/api/notes", issuer), "GET");

// The code flow.
await assert.rejects(authorize(wiki, { scope: "openid", prompt: "none" }), { error: "login_required" });
const asked = { scope: "openid email profile notes:read", nonce: "n" };
const tokens = await authorize(wiki, asked, () => user.signUp().then(allow), { expectedNonce: "n" });
const { sub, email } = tokens.claims();
assert.deepEqual([email, (await oidc.fetchUserInfo(wiki, tokens.access_token, sub)).name], [EMAIL, "Ada"]);
assert.equal(await (await notes(wiki, tokens.access_token)).text(), "Ada by oauth_token");
assert.equal((await authorize(wiki, { scope: "openid", prompt: "none", max_age: 600 }, null, { maxAge: 600 })).claims().sub, sub);
const again = await authorize(wiki, { scope: "openid", max_age: 0 }, () => user.send({ email: EMAIL, password: PASSWORD }), { maxAge: 0 });

// Refresh, introspection and revocation.
const refreshed = await oidc.refreshTokenGrant(wiki, tokens.refresh_token);
assert.equal(refreshed.claims().sub, sub);
assert.equal((await oidc.tokenIntrospection(wiki, refreshed.access_token)).sub, sub);
await oidc.tokenRevocation(wiki, refreshed.refresh_token);
await assert.rejects(oidc.refreshTokenGrant(wiki, refreshed.refresh_token), { error: "invalid_grant" });
await assert.rejects(notes(wiki, refreshed.access_token), ({ cause: [{ parameters }] }) => parameters.error === "invalid_token" && !!parameters.resource_metadata);

// A JWT for another service.
const jwt = await authorize(wiki, { scope: "openid reports:run", resource: "https://reports.test" }, allow);
const keys = createRemoteJWKSet(new URL(wiki.serverMetadata().jwks_uri));
const rules = { issuer: issuer.href, audience: "https://reports.test", typ: "at+jwt", requiredClaims: ["exp", "iat", "jti", "client_id"] };
assert.equal((await jwtVerify(jwt.access_token, keys, rules)).payload.sub, sub);
await assert.rejects(jwtVerify(jwt.id_token, keys, rules));

// Registration, by the other discovery document.
const metadata = { redirect_uris: ["https://wiki.test/callback"], token_endpoint_auth_method: "client_secret_post" };
const registered = await oidc.dynamicClientRegistration(issuer, metadata, undefined, { execute, algorithm: "oauth2" });
await assert.rejects(authorize(registered, { scope: "openid" }, () => user.send({ decision: "deny" })), { error: "access_denied" });
assert.equal((await authorize(registered, { scope: "openid" }, allow)).claims().sub, sub);

// The device flow.
const cli = await oidc.discovery(issuer, "cli", {}, oidc.None(), { execute });
const device = await oidc.initiateDeviceAuthorization(cli, { scope: "openid notes:read" });
const polling = oidc.pollDeviceAuthorizationGrant(cli, device);
await user.open(device.verification_uri);
await user.send({ user_code: device.user_code.toLowerCase() });
await allow();
assert.equal((await notes(cli, (await polling).access_token)).status, 200);

// Logout.
await user.open(oidc.buildEndSessionUrl(wiki, { id_token_hint: again.id_token, post_logout_redirect_uri: "https://wiki.test/bye", state: "s" }));
assert.equal(user.url.href, "https://wiki.test/bye?state=s");
await assert.rejects(authorize(wiki, { scope: "openid", prompt: "none" }), { error: "login_required" });
