//! Takes the one list out of a zip or tar archive.

use std::io::{Cursor, Read};

use super::{MAX_BYTES, Refusal, refusal};

const TAR_MARK_AT: usize = 257;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK")
        && zip::ZipArchive::new(Cursor::new(bytes)).is_ok_and(|it| it.index_for_name("[Content_Types].xml").is_some())
}

/// Refuses a zip archive whose parts are together too large once unpacked.
pub(super) fn check_size(bytes: &[u8]) -> Result<(), Refusal> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
    let mut room = MAX_BYTES as u64 + 1;
    for index in 0..archive.len() {
        let mut counted = archive.by_index(index).map_err(broken)?.take(room);
        room -= std::io::copy(&mut counted, &mut std::io::sink()).map_err(broken)?;
    }
    if room == 0 { Err(Refusal::TooLarge) } else { Ok(()) }
}

/// Returns `None` if the bytes are no archive, or a workbook.
pub(super) fn only_file(bytes: &[u8]) -> Result<Option<Vec<u8>>, Refusal> {
    if is_workbook(bytes) {
        Ok(None)
    } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        from_zip(bytes).map(Some)
    } else if matches!(bytes.get(TAR_MARK_AT..TAR_MARK_AT + 6), Some(b"ustar\0" | b"ustar ")) && bytes.contains(&0) {
        from_tar(bytes).map(Some)
    } else {
        Ok(None)
    }
}

fn broken<E>(_: E) -> Refusal {
    Refusal::BrokenArchive
}

fn from_zip(bytes: &[u8]) -> Result<Vec<u8>, Refusal> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
    let mut paths = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(broken)?;
        paths.push(String::from_utf8_lossy(file.name_raw()).into_owned());
    }
    if paths.iter().any(|path| path == "mimetype") {
        return Err(Refusal::Archive);
    }
    let index = the_list(&paths)?;
    // The size that an archive states may be false. Measuring first keeps a bomb from ever being held in memory.
    let mut counted = archive.by_index(index).map_err(broken)?.take(MAX_BYTES as u64 + 1);
    let size = std::io::copy(&mut counted, &mut std::io::sink()).map_err(broken)?;
    drop(counted);
    contents(archive.by_index(index).map_err(broken)?, size)
}

fn from_tar(bytes: &[u8]) -> Result<Vec<u8>, Refusal> {
    let (mut paths, mut places) = (Vec::new(), Vec::new());
    for file in tar::Archive::new(bytes).entries().map_err(broken)? {
        let file = file.map_err(broken)?;
        if file.header().entry_type().is_file() {
            paths.push(String::from_utf8_lossy(&file.path_bytes()).into_owned());
            places.push((file.raw_file_position(), file.size()));
        }
    }
    let (start, size) = places[the_list(&paths)?];
    contents(bytes.get(start as usize..).unwrap_or_default(), size)
}

fn contents(mut file: impl Read, size: u64) -> Result<Vec<u8>, Refusal> {
    if size > MAX_BYTES as u64 {
        return Err(Refusal::TooLarge);
    }
    let mut contents = vec![0; size as usize];
    file.read_exact(&mut contents).map_err(broken)?;
    Ok(contents)
}

fn the_list(paths: &[String]) -> Result<usize, Refusal> {
    let lists: Vec<usize> = (0..paths.len()).filter(|index| !is_packaging(&paths[*index])).collect();
    match lists[..] {
        [] => Err(Refusal::Empty),
        [only] => Ok(only),
        _ => Err(Refusal::SeveralFiles(refusal::some_of(lists.iter().map(|index| refusal::shorten(&paths[*index]))))),
    }
}

/// A folder, what an archiver or a file manager adds, or a publisher's notice.
fn is_packaging(path: &str) -> bool {
    let path = path.to_lowercase();
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let stem = name.split('.').next().unwrap_or_default();
    path.contains("__macosx/")
        || name.starts_with("._")
        || ["", ".ds_store", ".directory", "thumbs.db", "desktop.ini"].contains(&name)
        || ["readme", "license", "licence", "copyright"].contains(&stem)
}
