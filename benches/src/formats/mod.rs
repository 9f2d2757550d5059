//! Bundled formats beside the crates that are written for them. Each parses to its own whole value.

mod dns;
pub mod elf;
mod ini;
mod midi;
mod pcap;

use crate::comparisons::{Comparison, job, parser, printer};
use bx_core::{Format, Workspace};
use std::hint::black_box;

/// A bundled format, some files of it, and its peer.
pub struct Bundled {
    /// The format.
    pub name: &'static str,
    /// How many events, keys, messages or packets the files have.
    pub count: usize,
    /// Files with so many, always the same.
    pub files: fn(usize) -> Vec<Vec<u8>>,
    compare: fn(&Self, usize) -> [Comparison; 2],
}

/// All of them.
pub const ALL: [Bundled; 4] = [midi::MIDI, ini::INI, dns::DNS, pcap::PCAP];

impl Bundled {
    /// Parsing files with `count` items, and printing them.
    pub fn comparisons(&self, count: usize) -> [Comparison; 2] {
        (self.compare)(self, count)
    }

    /// The peer must read what bx prints as the same value.
    fn beside<T: PartialEq + 'static>(
        &self,
        count: usize,
        peer: &'static str,
        parse: fn(&'static [u8]) -> T,
        print: fn(&T, &mut Vec<u8>),
    ) -> [Comparison; 2] {
        let format = &*Box::leak(Format::load(self.name).expect("it is bundled").into());
        let files: Vec<_> = (self.files)(count).into_iter().map(|file| &*file.leak()).collect();
        let theirs: Vec<_> = files.iter().copied().map(parse).collect();
        let (mut ours, mut workspace) = (Vec::new(), Workspace::growing());
        for (file, their) in files.iter().zip(&theirs) {
            let (own, mut out) =
                (Box::leak(Workspace::growing().into()), bx_core::Buffer::growing());
            let value = format.program().parse(file, own).expect("it is valid");
            format.program().print(&value, &mut workspace, &mut out).expect("it prints");
            assert!(parse(out.into_vec().leak()) == *their, "{peer} reads another value");
            ours.push(value);
        }
        let (ours_parse, mut out) = (parser(format, files.clone()), Vec::new());
        let parse = job(peer, move || files.iter().for_each(|file| drop(black_box(parse(file)))));
        let print = job(peer, move || {
            for value in &theirs {
                out.clear();
                print(black_box(value), black_box(&mut out));
            }
        });
        let printers = vec![print, printer("bx description", format, ours, None)];
        Comparison::both_ways(self.name, count, vec![parse, ours_parse], printers)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_peer_reads_what_bx_prints() {
        for comparison in super::ALL.iter().flat_map(|format| format.comparisons(80)) {
            assert_eq!(comparison.jobs.len(), 2, "{}", comparison.name);
            comparison.jobs.into_iter().for_each(|(_, mut work)| work());
        }
    }
}
