use std::collections::HashSet;

use aura_core::*;

#[test]
fn a_token_is_43_url_safe_characters_and_reads_back() {
    let token = SessionToken::generate().unwrap();
    assert_eq!(token.expose().len(), 43);
    assert_eq!(SessionToken::parse(token.expose()), Some(token.clone()));
    assert_ne!(token, SessionToken::generate().unwrap());
    for bad in ["", &"a".repeat(42), &"a".repeat(44), &format!("{}=", "a".repeat(42))] {
        assert_eq!(SessionToken::parse(bad), None);
    }
}

#[test]
fn tokens_never_repeat_and_vary_in_every_place() {
    let generate = |_| VerificationToken::generate().unwrap().expose().as_bytes().to_vec();
    let tokens: HashSet<_> = (0..4000).map(generate).collect();
    let variety = |place| tokens.iter().map(|token| &token[place]).collect::<HashSet<&u8>>().len();
    assert_eq!(tokens.len(), 4000);
    // The last character holds the four bits that are left of 256.
    assert_eq!(Vec::from_iter((0..43).map(variety)), [[64; 42].as_slice(), &[16]].concat());
}

#[test]
fn a_digest_is_the_sha256_of_the_text() {
    let digest = SessionToken::parse("a".repeat(43)).unwrap().digest();
    assert_eq!(digest.as_bytes()[..4], [0x66, 0xd3, 0x4f, 0xba]);
}

#[test]
fn keyed_digests_depend_on_the_key_and_on_where_parts_end() {
    let (one, other) = (Secret::new("one"), Secret::new("other"));
    let digest = TokenDigest::keyed(&one, &["ab", "c"]);
    assert!(digest.matches(&TokenDigest::keyed(&one, &["ab", "c"])));
    assert!(!digest.matches(&TokenDigest::keyed(&one, &["a", "bc"])));
    assert!(!digest.matches(&TokenDigest::keyed(&other, &["ab", "c"])));
}

#[test]
fn debug_hides_every_secret() {
    let hidden = "hush".repeat(11)[..43].to_owned();
    let mut headers = ResponseHeaders::default();
    headers.append("set-cookie", hidden.clone());
    let shown = format!(
        "{:?}",
        (
            Config::new(hidden.as_str(), hidden.as_str()).smtp_url(hidden.as_str()),
            Password::new(&hidden),
            Account::credential(UserId::generate(), PasswordHash::new(&hidden), SystemClock.now()),
            SessionToken::parse(&hidden).unwrap(),
            VerificationToken::parse(&hidden).unwrap(),
            Credentials::default().with("password", hidden.as_str()),
            MailContent::new(&hidden, &hidden, &hidden),
            TokenHelper::new(Secret::new(&hidden)).unwrap(),
            headers,
        )
    );
    assert!(!shown.contains("hush"), "{shown}");
}

#[test]
fn a_long_user_agent_is_cut_between_characters() {
    let client = Client::new(None, Some(&format!("\0{}", "é".repeat(4096))));
    assert_eq!(client.user_agent(), Some("é".repeat(512).as_str()));
}

#[test]
fn a_mapped_ipv4_address_is_unmapped() {
    let client = Client::new("::ffff:192.0.2.1".parse().ok(), None);
    assert_eq!(client.address(), "192.0.2.1".parse().ok());
}

#[test]
fn an_image_is_a_web_url() {
    assert_eq!(
        ImageUrl::parse("https://x.test/a b.png").unwrap().as_str(),
        "https://x.test/a%20b.png"
    );
    let long = format!("https://x.test/{}", "a".repeat(2048));
    for bad in ["javascript:alert(1)", "data:text/html,x", "/a.png", &long] {
        assert!(ImageUrl::parse(bad).is_err(), "{bad}");
    }
}
