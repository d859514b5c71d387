//! Parses and checks the authenticator data of a WebAuthn ceremony (Level 3, section 6.1).

use ring::digest::{SHA256, digest};

use crate::encoding::Checked;
use crate::public_key::PublicKey;

const USER_PRESENT: u8 = 1;
const USER_VERIFIED: u8 = 1 << 2;
const BACKUP_ELIGIBLE: u8 = 1 << 3;
const BACKED_UP: u8 = 1 << 4;
const HAS_CREDENTIAL: u8 = 1 << 6;
const AAGUID_BYTES: usize = 16;
const MAX_ID_BYTES: usize = 1023;
const CUT_SHORT: &str = "its authenticator data is cut short";

pub(crate) struct AuthenticatorData<'a> {
    flags: u8,
    pub(crate) counter: u32,
    /// The new credential, if there is one, and then extensions, which are not read.
    rest: &'a [u8],
}

impl<'a> AuthenticatorData<'a> {
    /// Reads it, and checks that it is for this relying party and that its user was verified.
    pub(crate) fn check(bytes: &'a [u8], rp_id: &str) -> Checked<Self> {
        let (rp_id_hash, rest) = bytes.split_first_chunk::<32>().ok_or(CUT_SHORT)?;
        let (&flags, rest) = rest.split_first().ok_or(CUT_SHORT)?;
        let (counter, rest) = rest.split_first_chunk().ok_or(CUT_SHORT)?;
        let data = Self { flags, counter: u32::from_be_bytes(*counter), rest };
        if rp_id_hash != digest(&SHA256, rp_id.as_bytes()).as_ref() {
            Err("it is for another domain than `passkey_domain`")
        } else if !data.has(USER_PRESENT) || !data.has(USER_VERIFIED) {
            Err("its user was not present and verified")
        } else if data.is_backed_up() && !data.is_backup_eligible() {
            Err("it is backed up, yet says that it cannot be")
        } else {
            Ok(data)
        }
    }

    /// The id and key of the credential that a registration made.
    pub(crate) fn credential(&self) -> Checked<(&'a [u8], PublicKey)> {
        let rest = self.rest.get(AAGUID_BYTES..).filter(|_| self.has(HAS_CREDENTIAL));
        let (length, rest) =
            rest.ok_or("it has no credential")?.split_first_chunk().ok_or(CUT_SHORT)?;
        let (id, key) =
            rest.split_at_checked(u16::from_be_bytes(*length).into()).ok_or(CUT_SHORT)?;
        if !(1..=MAX_ID_BYTES).contains(&id.len()) {
            return Err("its id is empty or over 1,023 bytes");
        }
        Ok((id, PublicKey::from_cose(key)?))
    }

    pub(crate) fn is_backup_eligible(&self) -> bool {
        self.has(BACKUP_ELIGIBLE)
    }

    pub(crate) fn is_backed_up(&self) -> bool {
        self.has(BACKED_UP)
    }

    fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_data_never_panics_and_cut_data_is_refused() {
        let key = [&b"\xa4\x01\x01\x03\x27\x20\x06\x21\x58\x20"[..], &[7; 32]].concat();
        let hash = digest(&SHA256, b"app.test");
        let whole = [hash.as_ref(), &[0x45, 0, 0, 0, 9], &[0; 16], &[0, 2, 1, 2], &key].concat();
        let read = |bytes: &[u8]| {
            let (id, key) = AuthenticatorData::check(bytes, "app.test")?.credential()?;
            Checked::Ok((id.to_vec(), key))
        };
        assert_eq!(read(&whole), Ok((vec![1, 2], PublicKey::Ed25519(vec![7; 32]))));
        assert!((0..whole.len()).all(|length| read(&whole[..length]).is_err()));

        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut damaged = whole.clone();
            (0..3).for_each(|_| damaged[random.usize(..whole.len())] = random.u8(..));
            assert!(read(&damaged).is_err() || damaged[..32] == whole[..32]);
        }
        // Arrays nested without end, and a byte string that claims to be 2^64 long.
        for hostile in
            [vec![0x81; 60_000], b"\xa1\x01\x5b\xff\xff\xff\xff\xff\xff\xff\xff".to_vec()]
        {
            assert!(PublicKey::from_cose(&hostile).is_err());
        }
    }
}
