//! Remembers results between runs. Whatever goes wrong here only costs time.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

/// Raise it when an entry's layout changes.
const LAYOUT: &str = "verify-1";

/// The default size limit, which holds the passes of some sixteen thousand declarations.
const USUAL_MIB: u64 = 64;
/// The least that a file takes on most disks.
const BLOCK: u64 = 4096;
/// An entry is marked as used at most this often, so that a warm run writes nothing.
const FRESH_FOR: Duration = Duration::from_secs(3600);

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

    pub fn is_used(&self) -> bool {
        self.folder.is_some()
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let path = self.folder.as_ref()?.join(key);
        let entry = std::fs::read_to_string(&path).ok()?;
        let age = std::fs::metadata(&path)
            .and_then(|file| file.modified())
            .ok()
            .and_then(|modified| modified.elapsed().ok());
        if age.is_some_and(|age| age > FRESH_FOR) {
            let _ = std::fs::File::options()
                .append(true)
                .open(&path)
                .and_then(|file| file.set_modified(SystemTime::now()));
        }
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

    pub fn remove(&self, key: &str) {
        self.folder.iter().for_each(|folder| _ = std::fs::remove_file(folder.join(key)));
    }

    /// Removes the entries that were used longest ago, until the rest are within the limit.
    pub fn prune(&self) {
        let limit = std::env::var("BASILISK_CACHE_MIB").ok().and_then(|text| text.parse().ok());
        let mut room = limit.unwrap_or(USUAL_MIB).saturating_mul(1 << 20);
        let entries = self.folder.iter().flat_map(std::fs::read_dir).flatten().flatten();
        let ours = entries.filter_map(|entry| {
            let (name, file) = (entry.file_name().into_string().ok()?, entry.metadata().ok()?);
            let is_key = name.len() == 64 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
            is_key.then_some((
                file.modified().ok()?,
                file.len().next_multiple_of(BLOCK),
                entry.path(),
            ))
        });
        let mut ours = Vec::from_iter(ours);
        ours.sort();
        for (_, size, path) in ours.into_iter().rev() {
            if size > room {
                let _ = std::fs::remove_file(path);
            }
            room = room.saturating_sub(size);
        }
    }
}
