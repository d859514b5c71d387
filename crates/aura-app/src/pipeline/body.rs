use std::pin::pin;
use std::time::Duration;

use futures_util::{Stream, StreamExt};

use crate::request::{Head, Response};

const MAX_BYTES: usize = 64 * 1024;

/// Reads a request body. If it is too large, too slow or incomplete, returns the error response.
pub(super) async fn read<B: AsRef<[u8]>, E>(
    head: Head<'_>,
    chunks: impl Stream<Item = Result<B, E>>,
    patience: Duration,
) -> Result<Vec<u8>, Response> {
    let too_large = || Response::failure("payload_too_large", "The request body is over 64 KiB");
    let declared = |raw: &&[u8]| str::from_utf8(raw).ok()?.parse::<u64>().ok();
    if head.headers.all("content-length").iter().filter_map(declared).any(|n| n > MAX_BYTES as u64)
    {
        return Err(too_large());
    }
    let gather = async {
        let (mut chunks, mut body) = (pin!(chunks), Vec::new());
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk
                .map_err(|_| Response::failure("bad_request", "The request body is incomplete"))?;
            if body.len() + chunk.as_ref().len() > MAX_BYTES {
                return Err(too_large());
            }
            body.extend_from_slice(chunk.as_ref());
        }
        Ok(body)
    };
    let too_slow = |_| Response::failure("request_timeout", "The request body came too slowly");
    tokio::time::timeout(patience, gather).await.map_err(too_slow)?
}
