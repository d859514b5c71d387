//! Generates the gRPC recipe's server and client from Rust, so that the build needs no `protoc`.

use tonic_build::manual::{Builder, Method, Service};

fn main() {
    let who_am_i = Method::builder()
        .name("who_am_i")
        .route_name("WhoAmI")
        .input_type("super::WhoAmIRequest")
        .output_type("super::WhoAmIReply")
        .codec_path("tonic_prost::ProstCodec");
    let service = Service::builder().package("example").name("Profile").method(who_am_i.build());
    Builder::new().build_transport(false).compile(&[service.build()]);
    println!("cargo::rerun-if-changed=build.rs");
}
