//! Writes a hash whose parameters were kept elsewhere as one string that has them all.

use std::io::Read;
use std::path::Path;
use std::str::FromStr;

use aura_core::PasswordHash;
use aura_strategy_password::{HashSupport, hash_support};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::text::Text;
use crate::failure::{Failure, Result};

const MAX_CONFIG_BYTES: u64 = 64 * 1024;

/// What `--scrypt` gives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScryptCost {
    pub(super) cost: [u32; 3],
    /// Most programs hash the salt's hexadecimal digits, and some the bytes that they stand for.
    pub(super) decodes_salt: bool,
}

impl FromStr for ScryptCost {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (numbers, decodes_salt) =
            text.strip_suffix(",bytes").map_or((text, false), |numbers| (numbers, true));
        let cost = numbers
            .split(',')
            .map(|number| number.trim().parse().ok())
            .collect::<Option<Vec<u32>>>();
        let cost = cost
            .and_then(|cost| cost.try_into().ok())
            .ok_or("it takes N,r,p, such as 16384,8,1")?;
        let usable = scrypt(cost, b"salt", &[0; 32]).is_some_and(|hash| is_supported(&hash));
        usable
            .then_some(Self { cost, decodes_salt })
            .ok_or("N must be a power of two, and the cost within the limits")
    }
}

impl ScryptCost {
    pub(super) fn hash(&self, salt: &str, key: &str) -> Option<String> {
        match (self.cost, self.decodes_salt, key.len()) {
            // Better Auth and Lucia also normalise the password, which the `s2:` prefix records.
            ([16_384, 16, 1], false, 128) => Some(format!("s2:{salt}:{key}")),
            (cost, false, _) => scrypt(cost, salt.as_bytes(), &from_hex(key)?),
            (cost, true, _) => scrypt(cost, &from_hex(salt)?, &from_hex(key)?),
        }
    }
}

pub(super) fn salt_and_key(text: &str) -> Option<(&str, &str)> {
    let is_salt = |salt: &str| (8..=128).contains(&salt.len()) && !salt.contains('$');
    text.split_once(':')
        .filter(|(salt, key)| is_salt(salt) && key.len() >= 32 && from_hex(key).is_some())
}

pub(super) fn scrypt([n, r, p]: [u32; 3], salt: &[u8], key: &[u8]) -> Option<String> {
    n.is_power_of_two().then(|| phc(&format!("scrypt$ln={},r={r},p={p}", n.ilog2()), salt, key))
}

pub(super) fn phc(settings: &str, salt: &[u8], key: &[u8]) -> String {
    format!("${settings}${}${}", STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(key))
}

/// A Firebase project's parameters.
pub(super) struct Firebase(String);

impl Firebase {
    /// Reads the console's `hash_config { … }`, or the same as JSON.
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bad = |problem: String| Failure::new("bad_input", problem).at("--hash-config");
        let text = std::fs::File::open(path).and_then(|file| {
            std::io::read_to_string(Text::new(file.take(MAX_CONFIG_BYTES), None)?)
        });
        let text = text.map_err(|error| bad(format!("{}: {error}", path.display())))?;
        let words: Vec<_> = text
            .split(|c: char| c.is_whitespace() || "{}:,\"'".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        let value = |name: &str| {
            let is_it = |word: &str| {
                super::row::key(word).trim_start_matches("base64")
                    == super::row::key(name).trim_start_matches("base64")
            };
            let found =
                words.windows(2).find(|pair| is_it(pair[0])).map(|pair| pair[1].replace('\\', ""));
            found.ok_or_else(|| bad(format!("the file has no `{name}`")))
        };
        if value("algorithm").is_ok_and(|name| !name.eq_ignore_ascii_case("scrypt")) {
            return Err(bad("only the algorithm SCRYPT is supported".into()));
        }
        let (memory, rounds) = (
            value("mem_cost").or_else(|error| value("memory_cost").map_err(|_| error))?,
            value("rounds")?,
        );
        let (separator, key) = (value("base64_salt_separator")?, value("base64_signer_key")?);
        let project =
            Self(format!("$fbscrypt$v=1,n={memory},r={rounds},p=1,ss={separator},sk={key}"));
        match is_supported(&project.hash("", &key)) {
            true => Ok(project),
            false => Err(bad("a value is damaged, or the cost is beyond the limits".into())),
        }
    }

    pub(super) fn hash(&self, salt: &str, hash: &str) -> String {
        format!("{}${salt}${hash}", self.0)
    }
}

fn is_supported(hash: &str) -> bool {
    hash_support(&PasswordHash::new(hash)) != HashSupport::None
}

pub(super) fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_NO_PAD.decode(text.trim_end_matches('=').replace('-', "+").replace('_', "/")).ok()
}

pub(super) fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| u8::try_from(digit(pair[0])? * 16 + digit(*pair.get(1)?)?).ok();
    text.as_bytes().chunks(2).map(byte).collect()
}
