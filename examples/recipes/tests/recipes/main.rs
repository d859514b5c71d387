//! Every recipe's tests, in one binary because linking is slow.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod coming_from_axum_login;
mod graphql;
mod grpc;
mod leptos;
mod old_app;
mod single_page_app;
mod support;
mod websockets;
