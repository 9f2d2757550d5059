//! A piece of eight tracks, mostly notes, written with running status.

use super::Bundled;
use crate::Dice;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

const TRACKS: u8 = 8;

pub const MIDI: Bundled = Bundled {
    name: "midi",
    count: 80_000,
    files: |count| vec![piece(count)],
    compare: |format, count| {
        format.beside(count, "midly", |file| Smf::parse(file).expect("it is valid"), print)
    },
};

fn print(piece: &Smf<'_>, out: &mut Vec<u8>) {
    piece.write_std(out).expect("a vector has room");
}

fn event(dice: &mut Dice, channel: u8) -> TrackEventKind<'static> {
    let [key, vel] = [(); 2].map(|()| (dice.roll(127) as u8).into());
    let message = match dice.roll(199) {
        0..100 => MidiMessage::NoteOn { key, vel },
        100..170 => MidiMessage::NoteOff { key, vel },
        170..190 => MidiMessage::Controller { controller: key, value: vel },
        190..196 => {
            MidiMessage::PitchBend { bend: midly::PitchBend((dice.roll(16_383) as u16).into()) }
        }
        196 | 197 => MidiMessage::ProgramChange { program: key },
        198 => return TrackEventKind::Meta(MetaMessage::Tempo(500_000.into())),
        _ => return TrackEventKind::Meta(MetaMessage::Lyric(dice.word().leak().as_bytes())),
    };
    TrackEventKind::Midi { channel: channel.into(), message }
}

fn piece(count: usize) -> Vec<u8> {
    let (mut dice, mut file) = (Dice::new(), Vec::new());
    let mut piece = Smf::new(Header::new(Format::Parallel, Timing::Metrical(480.into())));
    for channel in 0..TRACKS {
        let next = |_| TrackEvent {
            delta: (dice.roll(3) as u32 * 60).into(),
            kind: event(&mut dice, channel),
        };
        let end =
            TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(MetaMessage::EndOfTrack) };
        piece.tracks.push((1..count / usize::from(TRACKS)).map(next).chain([end]).collect());
    }
    print(&piece, &mut file);
    file
}
