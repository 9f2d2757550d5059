//! Running a command on a candidate file, with a time limit.

use crate::failure::{Failure, Outcome};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// The longest pause between two looks at a running command.
const POLL: Duration = Duration::from_millis(20);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// How a run ends. Two runs fail alike if these are equal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Success,
    Failure,
    Signal(i32),
    Timeout,
    /// The user stopped us.
    Interrupted,
}

impl Ending {
    fn of(status: ExitStatus) -> Self {
        match status.code() {
            Some(0) => Self::Success,
            // This is how a shell tells of a signal.
            Some(code @ 129..=159) if cfg!(unix) => Self::Signal(code - 128),
            #[cfg(unix)]
            None => {
                Self::Signal(std::os::unix::process::ExitStatusExt::signal(&status).unwrap_or(0))
            }
            _ => Self::Failure,
        }
    }
}

/// A command, and the file in which it finds each candidate.
pub struct Trial {
    words: Vec<OsString>,
    reads_stdin: bool,
    path: PathBuf,
    _folder: TempDir,
}

impl Trial {
    /// From now on Ctrl-C ends the run and not this process, unless it is pressed twice.
    pub fn new(command: &[OsString], file_name: &OsStr) -> Outcome<Self> {
        let folder = TempDir::with_prefix("bx-")
            .map_err(|error| Failure::io("a temporary folder", &error))?;
        let path = folder.path().join(file_name);
        let fill = |word: &OsString| match word.to_str() {
            Some(text) => {
                text.split("{}").map(OsStr::new).collect::<Vec<_>>().join(path.as_os_str())
            }
            None => word.clone(),
        };
        let words: Vec<_> = command.iter().map(fill).collect();
        let interrupt = || {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        };
        ctrlc::set_handler(interrupt).map_err(|error| Failure::Call(error.to_string()))?;
        Ok(Self { reads_stdin: words == command, words, path, _folder: folder })
    }

    pub fn run(&self, candidate: &[u8], limit: Duration) -> Outcome<Ending> {
        fs::write(&self.path, candidate)
            .map_err(|error| Failure::io(self.path.display(), &error))?;
        let ending = self.spawn().and_then(|child| wait(child, limit));
        ending.map_err(|error| {
            Failure::io(format_args!("cannot run {}", self.words[0].display()), &error)
        })
    }

    fn spawn(&self) -> io::Result<Child> {
        let mut command = Command::new(&self.words[0]);
        let stdin = if self.reads_stdin { File::open(&self.path)?.into() } else { Stdio::null() };
        command.args(&self.words[1..]).stdin(stdin).stdout(Stdio::null()).stderr(Stdio::null());
        // In a group of its own, it does not die of our Ctrl-C, which would look like a failure.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.spawn()
    }
}

fn wait(mut child: Child, limit: Duration) -> io::Result<Ending> {
    let start = Instant::now();
    let ending = loop {
        if INTERRUPTED.load(Ordering::Relaxed) {
            break Ending::Interrupted;
        } else if let Some(status) = child.try_wait()? {
            return Ok(Ending::of(status));
        } else if start.elapsed() > limit {
            break Ending::Timeout;
        }
        std::thread::sleep(POLL.min(start.elapsed() / 8 + Duration::from_micros(100)));
    };
    #[cfg(unix)]
    {
        use rustix::process::{Pid, Signal, kill_process_group};
        // The group may have ended by itself just now.
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
    }
    child.kill().and_then(|()| child.wait()).map(|_| ending)
}
