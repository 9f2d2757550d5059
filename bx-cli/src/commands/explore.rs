//! `bx explore`

use crate::explorer::{Origin, Session, serve};
use crate::failure::{Failure, Outcome, warn};
use crate::input::{file_of, name_of};
use crate::output;
use crate::reading::Reading;
use std::io::{IsTerminal, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// How long a pipe may take before a sample is shown in the meantime.
const PATIENCE: Duration = Duration::from_millis(500);

/// Look at a file in the browser, change it, and work on its description
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx explore png image.png --open
  bx explore draft.bx unknown.bin
  bx explore zip

It prints the page's address, and serves that to this machine alone until it is interrupted.
The file is never written: the page saves a copy.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read, or - for standard input. With no input, it starts with a generated sample
    file: Option<PathBuf>,
    /// Allow left-over input
    #[arg(long)]
    prefix: bool,
    /// Listen on this port, and not on any that is free
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    port: u16,
    /// Open the page in the default browser
    #[arg(long)]
    open: bool,
}

pub fn run(args: Args) -> Outcome {
    let mut session = Session::new(args.description, args.prefix)?;
    let file = args.file.as_deref();
    if let Some(path) = file_of(file) {
        let bytes = std::fs::read(path).map_err(|error| Failure::io(name_of(file), &error))?;
        session.open(Origin::File(path.into()), bytes);
    } else {
        let pipe = (file.is_some() || !std::io::stdin().is_terminal()).then(read_pipe);
        match pipe.as_ref().and_then(|pipe| pipe.recv_timeout(PATIENCE).ok()) {
            Some(bytes) => session.open(Origin::Named(name_of(None)), bytes),
            // A description that has no sample still has a page, where a file can be opened.
            None if file.is_none() => drop(session.generate(1)),
            None => {}
        }
        session.piped = pipe;
    }
    serve(session, args.port, |url| {
        output::stdout(format!("{url}\n").as_bytes())?;
        if std::io::stderr().is_terminal() {
            let _ = writeln!(std::io::stderr(), "Open this address in a browser. Ctrl-C ends it.");
        }
        if args.open
            && let Err(error) = open::that_detached(url)
        {
            warn(format_args!("no browser was opened: {error}"));
        }
        Ok(())
    })
}

/// Gives all of standard input once it ends, unless there is none.
fn read_pipe() -> Receiver<Vec<u8>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        match std::io::stdin().read_to_end(&mut bytes) {
            Ok(0) => {}
            Ok(_) => drop(sender.send(bytes)),
            Err(error) => warn(format_args!("standard input: {error}")),
        }
    });
    receiver
}
