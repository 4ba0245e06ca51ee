//! Remembers results between runs. Whatever goes wrong here only costs time.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use std::io::Write;
use std::path::PathBuf;

/// Raise it when an entry's layout or meaning changes.
const LAYOUT: &str = "verify-1";

#[derive(Clone, Default)]
pub struct Cache {
    folder: Option<PathBuf>,
}

pub fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Cache {
    pub fn of_user() -> Self {
        let chosen = std::env::var_os("BASILISK_CACHE_DIR").filter(|folder| !folder.is_empty());
        let root = chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("basilisk")));
        Self { folder: root.map(|root| root.join(LAYOUT)) }
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let entry = std::fs::read_to_string(self.folder.as_ref()?.join(key)).ok()?;
        let (checksum, json) = entry.split_once('\n')?;
        serde_json::from_str(json).ok().filter(|_| checksum == digest([key, json]))
    }

    pub fn put(&self, key: &str, value: &impl Serialize) {
        let Some(folder) = &self.folder else { return };
        let write = || -> std::io::Result<()> {
            let json = serde_json::to_string(value)?;
            std::fs::create_dir_all(folder)?;
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            write!(file, "{}\n{json}", digest([key, &json]))?;
            file.persist(folder.join(key))?;
            Ok(())
        };
        let _ = write();
    }
}
