// The official MCP SDK, which is told nothing but the URL: mcp.js URL
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { EMAIL, User } from "./user.js";

const url = new URL(process.argv[2]);
const [user, kept] = [new User(url.origin), {}];
const redirectUrl = "http://localhost:1/callback";
const authProvider = {
  redirectUrl,
  clientMetadata: { client_name: "SDK", redirect_uris: [redirectUrl], grant_types: ["authorization_code", "refresh_token"], token_endpoint_auth_method: "none" },
  redirectToAuthorization: (page) => user.open(page),
};
for (const name of ["ClientInformation", "Tokens", "CodeVerifier", "DiscoveryState"]) {
  authProvider[`save${name}`] = (value) => void (kept[name] = value);
  authProvider[name[0].toLowerCase() + name.slice(1)] = () => kept[name];
}

const newClient = () => new Client({ name: "test", version: "1" });
const first = new StreamableHTTPClientTransport(url, { authProvider });
await assert.rejects(newClient().connect(first), UnauthorizedError);
await user.signUp();
assert.match(user.html, /SDK.*Unverified.*Use tools in your name/s);
await user.send({ decision: "allow" });
await first.finishAuth(user.url.searchParams);

const client = newClient();
await client.connect(new StreamableHTTPClientTransport(url, { authProvider }));
const whoami = async () => (await client.callTool({ name: "whoami", arguments: {} })).content[0].text;
assert.equal(await whoami(), EMAIL);

// The server's tokens last three seconds, and the SDK refreshes on a 401.
const before = kept.Tokens.refresh_token;
await sleep(3100);
assert.equal(await whoami(), EMAIL);
assert.notEqual(kept.Tokens.refresh_token, before);
await client.close();
