//! Replacing a file's content, and nothing else about it.
//!
//! The content is first written to a file that has no name, so that an error or a signal leaves
//! nothing behind. Only the finished file gets a name, and then the old one's.

use crate::failure::{Failure, Outcome, warn};
use std::fs::{self, File, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
pub use system::hold_signals;

/// How many symbolic links in a row are followed, as on Linux.
const MAX_LINKS: usize = 40;

/// A path, and each that its symbolic links lead to. The last need not exist.
pub fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_path_buf()), next).take(MAX_LINKS)
}

/// Gives a file the content that `write` makes, all at once or not at all.
pub fn replace(path: &Path, write: impl FnOnce(&mut File) -> Outcome) -> Outcome {
    let failed = |error: io::Error| Failure::io(path.display(), &error);
    let old = match fs::metadata(path) {
        // A device or a pipe cannot be replaced, only written to.
        Ok(old) if !old.is_file() => return write(&mut File::create(path).map_err(failed)?),
        Ok(old) => Some(old),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(failed(error)),
    };
    let target = links(path).last().unwrap_or_default();
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft = tempfile::tempfile_in(folder).map_err(failed)?;
    write(&mut draft)?;
    let _held = system::hold_signals();
    let lost = |what: &str| warn(format_args!("{}: {what}", path.display()));
    if old.as_ref().is_some_and(system::has_other_names) {
        match File::options().write(true).open(&target) {
            Ok(mut file) => return overwrite(&mut file, &mut draft).map_err(failed),
            Err(error) => lost(&format!("its other hard links keep the old content: {error}")),
        }
    }
    let losses = rename(&mut draft, folder, &target, old.as_ref()).map_err(failed)?;
    losses.iter().for_each(|what| lost(what));
    Ok(())
}

/// Puts `draft` in the place of `target`, and says what it could not take over from the old file.
fn rename(
    draft: &mut File,
    folder: &Path,
    target: &Path,
    old: Option<&Metadata>,
) -> io::Result<Vec<String>> {
    let inherit = |file: &File| {
        let Some(old) = old else { return Ok(Vec::new()) };
        let losses = system::inherit(file, target, old);
        file.set_permissions(old.permissions()).map(|()| losses)
    };
    let mut losses = inherit(draft)?;
    let mut named = tempfile::Builder::new().prefix(".bx").make_in(folder, |path| {
        if system::link(draft, path) { Ok(None) } else { File::create_new(path).map(Some) }
    })?;
    if let Some(copy) = named.as_file_mut() {
        losses = inherit(copy)?;
        draft.rewind()?;
        io::copy(draft, copy)?;
    }
    named.as_file().as_ref().unwrap_or(draft).sync_all()?;
    named.persist(target).map(|_| losses).map_err(|error| error.error)
}

/// Copies `draft` over `file`, for all its names. What it grows by goes first, so that a full disk
/// leaves it as it was.
fn overwrite(file: &mut File, draft: &mut File) -> io::Result<()> {
    let (old, new) = (file.seek(io::SeekFrom::End(0))?, draft.metadata()?.len());
    draft.seek(io::SeekFrom::Start(old))?;
    io::copy(draft, file).inspect_err(|_| drop(file.set_len(old)))?;
    draft.rewind()?;
    file.rewind()?;
    io::copy(&mut io::Read::take(draft, old), file)?;
    file.set_len(new)?;
    file.sync_all()
}

#[cfg(unix)]
mod system {
    use super::{File, Metadata, Path};
    use nix::sys::signal::{SigSet, SigmaskHow};
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{MetadataExt, fchown};
    use xattr::FileExt;

    /// Signals wait until this is dropped.
    pub struct Held(Option<SigSet>);

    pub fn hold_signals() -> Held {
        Held(SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK).ok())
    }

    impl Drop for Held {
        fn drop(&mut self) {
            let _ = self.0.map(|earlier| earlier.thread_set_mask());
        }
    }

    pub fn has_other_names(file: &Metadata) -> bool {
        file.nlink() > 1
    }

    /// Gives a nameless file a name, where the system can.
    pub fn link(file: &File, path: &Path) -> bool {
        let own = format!("/proc/self/fd/{}", file.as_raw_fd());
        linkat(CWD, own, CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok()
    }

    /// Gives `file` the owner and extended attributes of the one at `path`, and says what failed.
    pub fn inherit(file: &File, path: &Path, old: &Metadata) -> Vec<String> {
        // Only a privileged user may give a file away; for others it becomes theirs.
        let _ = fchown(file, Some(old.uid()), None);
        let _ = fchown(file, None, Some(old.gid()));
        let lost = xattr::list(path).into_iter().flatten().filter_map(|name| {
            let copied = xattr::get(path, &name).and_then(|value| {
                // The system may have given it the same label, which we may not set.
                if file.get_xattr(&name).is_ok_and(|own| own == value) {
                    return Ok(());
                }
                file.set_xattr(&name, &value.unwrap_or_default())
            });
            Some(format!("its attribute {} is lost: {}", name.display(), copied.err()?))
        });
        lost.collect()
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Metadata, Path};

    pub struct Held;

    pub fn hold_signals() -> Held {
        Held
    }

    pub fn has_other_names(_: &Metadata) -> bool {
        false
    }

    pub fn link(_: &File, _: &Path) -> bool {
        false
    }

    pub fn inherit(_: &File, _: &Path, _: &Metadata) -> Vec<String> {
        Vec::new()
    }
}
