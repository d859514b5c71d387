use std::time::Duration;

use aura_core::{Config, ResponseHeaders, SessionToken, Transport};
use aura_transport::{BearerOrCookie, BearerTransport, CookieTransport};

fn token() -> SessionToken {
    SessionToken::generate().unwrap()
}

fn cookies() -> CookieTransport {
    CookieTransport::new(&Config::default())
}

fn values(headers: &ResponseHeaders) -> Vec<&str> {
    headers.iter().map(|(_, value)| value).collect()
}

#[test]
fn bearer_takes_any_case_and_spacing_but_no_other_scheme() {
    let token = token();
    let read = |prefix: &str| {
        BearerTransport.get_tokens(&[("authorization", format!("{prefix}{}", token.expose()))])
    };
    for prefix in ["Bearer ", "bearer ", "BEARER    "] {
        assert_eq!(read(prefix), std::slice::from_ref(&token));
    }
    for prefix in ["", "Bearer", "Basic ", "Bearer x "] {
        assert_eq!(read(prefix), []);
    }
}

#[test]
fn the_cookie_is_found_among_any_neighbours() {
    let (token, mut rng) = (token(), fastrand::Rng::with_seed(4));
    let ours = format!("aura_token={}", token.expose()).into_bytes();
    for _ in 0..5000 {
        let line = [crate::noise(&mut rng), ours.clone(), crate::noise(&mut rng)].join(&b';');
        let request = [("cookie", crate::noise(&mut rng)), ("cookie", line)];
        assert_eq!(cookies().get_tokens(&request), std::slice::from_ref(&token));
    }
}

#[test]
fn noise_is_never_a_bearer_token() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..5000 {
        let value = [&b"Bearer "[..rng.usize(..8)], &crate::noise(&mut rng)].concat();
        assert_eq!(BearerTransport.get_tokens(&[("authorization", value)]), []);
    }
}

#[test]
fn only_the_exact_name_counts() {
    let token = token();
    for name in ["xaura_token", "aura_token2", "AURA_TOKEN", "aura%5Ftoken", "a=aura_token"] {
        assert_eq!(cookies().get_tokens(&[("cookie", format!("{name}={}", token.expose()))]), []);
    }
    let quoted = [("cookie", format!("aura_token=\"{}\"", token.expose()))];
    assert_eq!(cookies().get_tokens(&quoted), [token]);
}

#[test]
fn max_age_is_capped_at_400_days() {
    let mut headers = ResponseHeaders::default();
    cookies().set_token(&token(), Some(Duration::from_secs(1 << 40)), &mut headers);
    assert!(values(&headers)[0].ends_with("; Max-Age=34560000"), "{:?}", values(&headers));
}

#[test]
fn clearing_covers_the_cookie_and_its_twins() {
    let config = Config::default().cookie_domain("x.test").cookie_path("/app");
    let mut headers = ResponseHeaders::default();
    CookieTransport::new(&config).clear_token(&mut headers);
    let scopes = ["Path=/app; Domain=x.test", "Path=/app", "Path=/; Domain=x.test", "Path=/"];
    let cleared =
        |scope| format!("aura_token=; HttpOnly; SameSite=Lax; Secure; {scope}; Max-Age=0");
    assert_eq!(values(&headers), scopes.map(cleared));
}

#[test]
fn a_bearer_token_shuts_out_the_cookie() {
    let (both, header, jar) = (BearerOrCookie::new(&Config::default()), token(), token());
    let cookie = ("cookie", format!("aura_token={}", jar.expose()));
    let bearer = [("authorization", format!("Bearer {}", header.expose())), cookie.clone()];
    assert_eq!((both.get_tokens(&bearer), both.is_ambient(&bearer)), (vec![header], false));
    let basic = [("authorization", "Basic eA==".to_owned()), cookie];
    assert_eq!((both.get_tokens(&basic), both.is_ambient(&basic)), (vec![jar], true));
}
