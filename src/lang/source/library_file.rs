//! Dafny's `.doo` libraries. Each is a zip archive with the source that Dafny verified when it built it.

use super::limits::FILE_BYTES;
use anyhow::anyhow;
use std::path::Path;

pub fn is_built_library(path: &Path) -> bool {
    path.extension().is_some_and(|end| end == "doo")
}

pub fn source_in(archive: &[u8]) -> anyhow::Result<Vec<u8>> {
    let archive = rawzip::ZipArchive::from_slice(archive)?;
    let mut entries = archive.entries();
    while let Some(entry) = entries.next_entry()? {
        if entry.file_path().as_ref() == b"program" {
            let packed = archive.get_entry(entry.wayfinder())?;
            let source = miniz_oxide::inflate::decompress_to_vec_with_limit(
                packed.data(),
                FILE_BYTES as usize,
            );
            return source.map_err(|_| {
                anyhow!("its source is damaged, or over the limit of {} MiB", FILE_BYTES >> 20)
            });
        }
    }
    Err(anyhow!("it holds no source"))
}
