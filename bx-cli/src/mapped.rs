//! Large files as memory maps, so that the parts which nothing reads cost nothing.
//!
//! An edit copies all of a file, and would so keep all of it resident, twice. Its output goes to a
//! mapped file too, and a thread keeps handing the pages of both back to the system's cache.

#![expect(unsafe_code, reason = "a rename in a 1 GB ZIP takes a twentieth of the memory")]

use bx_core::Buffer;
use memmap2::{Mmap, MmapMut};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// A smaller file is read, which is as quick and is safe from other programs.
const LEAST_MAPPED: u64 = 16 << 20;

/// A file's content.
pub enum Bytes {
    Read(Vec<u8>),
    Mapped(Mmap),
}

impl std::ops::Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Read(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

/// The file at `path`, if it is large and can be mapped.
pub fn map(path: &Path) -> Option<Bytes> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() >= LEAST_MAPPED)?;
    // SAFETY: this holds while no other program changes the file, as the manual demands.
    unsafe { Mmap::map(&File::open(path).ok()?) }.ok().map(Bytes::Mapped)
}

/// Memory for the edited copy of a file.
pub struct Draft(Option<MmapMut>);

impl Draft {
    /// For a mapped `original` it is a nameless file, in the folder of `target` if there is one.
    pub fn new(original: &Bytes, target: Option<&Path>) -> Self {
        let Bytes::Mapped(original) = original else { return Self(None) };
        let beside = target.and_then(|path| std::path::absolute(path).ok());
        let beside = beside.and_then(|path| tempfile::tempfile_in(path.parent()?).ok());
        let len = (original.len() as u64 + LEAST_MAPPED).min(u64::from(u32::MAX) - 1);
        let file =
            beside.into_iter().chain(tempfile::tempfile()).find(|it| system::reserve(it, len));
        // SAFETY: the file has no name, so nothing else can change it.
        Self(file.and_then(|file| unsafe { MmapMut::map_mut(&file) }.ok()))
    }

    /// Runs `edit` with a buffer for the copy of `original`. If that is mapped, it cannot grow.
    pub fn with<T>(&mut self, original: &Bytes, edit: impl FnOnce(Buffer<'_>) -> T) -> T {
        match (original, &mut self.0) {
            (Bytes::Mapped(original), Some(draft)) => {
                let maps = [original, &draft[..]].map(|map| (map.as_ptr() as usize, map.len()));
                system::while_releasing(maps, || edit(Buffer::fixed(draft)))
            }
            _ => edit(Buffer::growing()),
        }
    }
}

/// Writes bytes that may be mapped, without making many of them resident.
pub fn write_all(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    bytes
        .chunks(LEAST_MAPPED as usize)
        .try_for_each(|chunk| out.write_all(chunk).map(|()| system::release()))
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{FallocateFlags, fallocate};
    use rustix::mm::{Advice, madvise};
    use std::sync::Mutex;
    use std::sync::mpsc::{RecvTimeoutError, channel};
    use std::time::Duration;

    /// Takes room on the disk, since a write through a map cannot report that there is none.
    pub fn reserve(file: &std::fs::File, len: u64) -> bool {
        fallocate(file, FallocateFlags::empty(), 0, len).is_ok()
    }

    /// Where the maps of the edit that is under way lie.
    static MAPS: Mutex<Option<[(usize, usize); 2]>> = Mutex::new(None);

    pub fn release() {
        let Ok(maps) = MAPS.lock() else { return };
        for &(start, len) in maps.iter().flatten() {
            // SAFETY: both are shared maps of files, and live for as long as they are listed. So their
            // pages come back as they were.
            let _ = unsafe { madvise(start as *mut _, len, Advice::LinuxDontNeed) };
        }
    }

    struct Listed;

    impl Drop for Listed {
        fn drop(&mut self) {
            MAPS.lock().into_iter().for_each(|mut maps| *maps = None);
        }
    }

    pub fn while_releasing<T>(maps: [(usize, usize); 2], work: impl FnOnce() -> T) -> T {
        let _listed = Listed;
        MAPS.lock().into_iter().for_each(|mut listed| *listed = Some(maps));
        std::thread::scope(|scope| {
            let (_working, done) = channel::<()>();
            // The thread must not take the signals that wait while a file is replaced.
            let held = crate::replace::hold_signals();
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                while done.recv_timeout(Duration::from_millis(2)) == Err(RecvTimeoutError::Timeout)
                {
                    release();
                }
            });
            drop(held);
            work()
        })
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn reserve(_: &std::fs::File, _: u64) -> bool {
        false
    }

    pub fn release() {}

    pub fn while_releasing<T>(_: [(usize, usize); 2], work: impl FnOnce() -> T) -> T {
        work()
    }
}
