//! Replays each `http` block of the manual against the set-up code above it, and compares the
//! answer with the block that follows. `docs/contributing.md` describes the notation.
#![cfg(test)]

mod app;
mod given;
mod pattern;
mod replay;

#[allow(dead_code, unused_imports, unreachable_pub, reason = "written for the manual's reader")]
mod pages {
    include!(concat!(env!("OUT_DIR"), "/pages.rs"));
}
