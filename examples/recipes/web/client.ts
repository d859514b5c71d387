import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

// Without `credentials`, the browser neither stores nor sends another origin's cookie.
export const connect = (baseUrl: string) => createClient<paths>({ baseUrl, credentials: "include" });
export type Api = ReturnType<typeof connect>;

export async function signUp(api: Api, name: string, email: string, password: string) {
  const { error } = await api.POST("/auth/register", { body: { name, email, password } });
  if (!error) return "Welcome";
  // `code` is a union of this route's codes, and decides the type of `detail`.
  if (error.code === "user_already_exists") return "You already have an account";
  if (error.code === "validation_failed") return error.detail.map((fault) => fault.msg).join("\n");
  return error.detail;
}

export async function greeting(api: Api) {
  const { data, error } = await api.GET("/api/greeting");
  if (!error) return data;
  if (error.code === "not_authenticated") return "Please sign in";
  throw new Error(error.detail);
}

export async function signOut(api: Api) {
  const { error } = await api.POST("/auth/logout");
  if (error) throw new Error(error.code);
}
