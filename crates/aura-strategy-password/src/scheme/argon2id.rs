use argon2::password_hash::phc;
use argon2::{Algorithm, Argon2, Block, Params, Version};
use aura_core::{Config, ConfigError, PasswordHash, Result, random_bytes};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use subtle::ConstantTimeEq;

use super::{Scratch, failed};

// A stored hash sets its own cost, so it is capped at the most that the settings allow, to prevent
// denial of service. The limits on passes and lanes are high because some libraries use many passes
// with little memory, and one lane per core.
const MAX_MEMORY_KIB: u32 = 262_144;
const MAX_WORK: u64 = MAX_MEMORY_KIB as u64 * 16;
const MAX_ITERATIONS: u32 = 1024;
const MAX_LANES: u32 = 256;

pub(super) fn params(config: &Config) -> Result<Params, ConfigError> {
    Params::new(config.argon2_memory_kib, config.argon2_iterations, 1, None)
        .map_err(|error| ConfigError::setting("argon2_memory_kib", format!("is unusable: {error}")))
}

pub(super) fn hash(
    password: &[u8],
    params: &Params,
    scratch: &mut Scratch,
) -> Result<PasswordHash> {
    let (salt, mut output) = (random_bytes::<16>()?, [0; 32]);
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params.clone())
        .hash_password_into_with_memory(password, &salt, &mut output, blocks(scratch, params))
        .map_err(failed)?;
    let (memory, passes) = (params.m_cost(), params.t_cost());
    let (salt, output) = (STANDARD_NO_PAD.encode(salt), STANDARD_NO_PAD.encode(output));
    Ok(PasswordHash::new(format!("$argon2id$v=19$m={memory},t={passes},p=1${salt}${output}")))
}

pub(super) struct Stored {
    algorithm: Algorithm,
    version: Version,
    params: Params,
    salt: phc::Salt,
    output: phc::Output,
}

impl Stored {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let parsed = phc::PasswordHash::new(text).ok()?;
        let bounds = [("m", MAX_MEMORY_KIB), ("t", MAX_ITERATIONS), ("p", MAX_LANES)];
        if !bounds
            .iter()
            .all(|(key, max)| parsed.params.get_decimal(*key).is_some_and(|n| n <= *max))
        {
            return None;
        }
        Some(Self {
            algorithm: parsed.algorithm.as_str().parse().ok()?,
            version: parsed.version.map_or(Ok(Version::V0x10), Version::try_from).ok()?,
            params: Params::try_from(&parsed).ok().filter(|params| {
                u64::from(params.m_cost()) * u64::from(params.t_cost()) <= MAX_WORK
            })?,
            salt: parsed.salt?,
            // A shorter output was truncated by a narrow database column.
            output: parsed.hash.filter(|output| output.len() >= 16)?,
        })
    }

    pub(super) fn matches(
        &self,
        password: &[u8],
        key: Option<&[u8]>,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let mut output = vec![0; self.output.len()];
        Argon2::new_with_secret(
            key.unwrap_or_default(),
            self.algorithm,
            self.version,
            self.params.clone(),
        )
        .map_err(failed)?
        .hash_password_into_with_memory(
            password,
            &self.salt,
            &mut output,
            blocks(scratch, &self.params),
        )
        .map_err(failed)?;
        Ok(output.ct_eq(self.output.as_bytes()).into())
    }

    pub(super) fn is_current(&self, params: &Params) -> bool {
        let cost = |params: &Params| (params.m_cost(), params.t_cost(), params.p_cost());
        (self.algorithm, self.version) == (Algorithm::Argon2id, Version::V0x13)
            && cost(&self.params) == cost(params)
    }
}

/// A thread keeps the memory of the largest hash it has met. Memory is then bounded by the number
/// of threads, whatever the allocator does with large blocks that are freed.
fn blocks<'a>(scratch: &'a mut Scratch, params: &Params) -> &'a mut [Block] {
    if scratch.blocks.len() < params.block_count() {
        scratch.blocks = vec![Block::default(); params.block_count()];
    }
    &mut scratch.blocks
}
