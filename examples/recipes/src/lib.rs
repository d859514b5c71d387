//! Recipes to copy, each with a page in the manual. A module stands alone: `settings` has what it
//! needs of the configuration, and `app` has its routes.

pub mod coming_from_axum_login;
pub mod graphql;
pub mod grpc;
pub mod leptos;
pub mod single_page_app;
pub mod websockets;
