//! A tour of the typed combinators. Every example here runs as a test.
//!
//! # 1. A struct
//!
//! [`record!`](crate::record) takes a biparser for each field. The result parses and prints.
//! `'i` is the life of the input, from which text and bytes can borrow.
//!
//! ```
//! use bx_core::ErrorKind;
//! use bx_core::typed::{biparser::*, *};
//!
//! #[derive(Debug, PartialEq)]
//! struct Reading<'i> {
//!     sensor: &'i str,
//!     samples: heapless::Vec<i16, 8>,
//! }
//!
//! fn reading<'i>() -> impl Biparser<'i, Reading<'i>> {
//!     record!(Reading {
//!         _: literal("R"),
//!         sensor: prefixed(u8(), utf8()),
//!         samples: counted(u8(), i16be()),
//!     })
//! }
//!
//! let mut value = reading().parse(b"R\x03oil\x01\xff\xfe")?;
//! assert_eq!((value.sensor, &value.samples[..]), ("oil", &[-2][..]));
//!
//! // Sizes and counts are not in the value: printing computes them.
//! value.sensor = "water";
//! assert_eq!(reading().print(&value, &mut [0; 32])?, b"R\x05water\x01\xff\xfe");
//! assert_eq!(reading().printed_len(&value)?, 10);
//!
//! let error = reading().parse(b"R\x03o\xffl\0").unwrap_err();
//! assert_eq!((error.kind(), error.offset()), (ErrorKind::Encoding, Some(3)));
//! # Ok::<(), bx_core::Error>(())
//! ```
//!
//! A biparser costs nothing to make and is tied to one input lifetime, so a loop that refills a
//! buffer calls `reading()` each time round.
//!
//! # 2. Later parts that depend on earlier ones
//!
//! In [`bx!`](crate::bx), `n <- p;` names the view of `p`. When parsing, that is what `p` read.
//! When printing, `p` must be told where in the whole value its part is:
//!
//! | The part is | always there | sometimes there |
//! | --- | --- | --- |
//! | borrowed from the value | [`upon`](super::Bx::upon) | [`comap`](super::Bx::comap) |
//! | computed from it | [`upon_value`](super::Bx::upon_value) | [`comap_value`](super::Bx::comap_value) |
//!
//! Without those annotations, this is an ordinary parser. It is the paper's first example.
//!
//! ```
//! use bx_core::typed::{biparser::*, *};
//! type Text = heapless::String<16>;
//!
//! fn string<'i>() -> impl Biparser<'i, Text> {
//!     bx! {
//!         n <- decimal().upon_value(|text: &Text| text.chars().count());
//!         literal(" ");
//!         replicate(n, char())
//!     }
//! }
//!
//! let (word, rest) = string().parse_prefix(b"6 lambda calculus")?;
//! assert_eq!((word.as_str(), rest), ("lambda", &b" calculus"[..]));
//! assert_eq!(string().print(&"SKI".parse().unwrap(), &mut [0; 8])?, b"3 SKI");
//! # Ok::<(), bx_core::Error>(())
//! ```
//!
//! Printing builds the view of each name that later statements can use, which for an owned string
//! or list is a copy. `record!`, and the last `<-` before a `return`, build none.
//!
//! # 3. An enum, with a checksum, in a frame
//!
//! A `match` picks the variant from a tag. Its arms may have different types.
//!
//! ```
//! use bx_core::ErrorKind;
//! use bx_core::typed::{biparser::*, *};
//!
//! #[derive(Debug, PartialEq)]
//! enum Command<'i> { Stop, Move { x: i16, y: i16 }, Say(&'i str) }
//!
//! fn packet<'i>() -> impl Biparser<'i, Command<'i>> {
//!     let command = bx! {
//!         tag <- u8().upon_value(|command: &Command| match command {
//!             Command::Stop => 0,
//!             Command::Move { .. } => 1,
//!             Command::Say(_) => 2,
//!         });
//!         match tag {
//!             0 => record!(Command::Stop),
//!             1 => record!(Command::Move { x: i16le(), y: i16le() }),
//!             2 => record!(Command::Say(until("\n", utf8()))),
//!             _ => fail(ErrorKind::Mismatch),
//!         }
//!     };
//!     cobs(checksummed(command, Checksum::Crc(&crc::CRC_16_MODBUS), u16le()))
//! }
//!
//! let mut wire = heapless::Vec::<u8, 32>::new();
//! packet().print_into(&Command::Say("hello"), &mut wire)?;
//! // The frame is decoded into scratch space, and the text borrows from there.
//! assert_eq!(packet().parse_with(&wire, &mut [0; 32])?, Command::Say("hello"));
//!
//! wire[3] ^= 1;
//! assert_eq!(packet().parse_with(&wire, &mut [0; 32]).unwrap_err().kind(), ErrorKind::Checksum);
//! # Ok::<(), bx_core::Error>(())
//! ```
//!
//! Without a tag, list the variants with [`or`](super::Bx::or). A format that contains itself
//! calls itself through [`recurse!`](crate::recurse).
//!
//! # 4. Lenses
//!
//! The same notation builds a view of a source. A put that would write two different values to
//! one place fails and changes nothing.
//!
//! ```
//! use bx_core::ErrorKind;
//! use bx_core::typed::{lens::*, *};
//! type Settings = heapless::LinearMap<&'static str, u32, 4>;
//!
//! #[derive(Debug, PartialEq)]
//! struct Size { width: u32, height: u32 }
//!
//! let mut settings = Settings::from_iter([("w", 640), ("h", 480), ("dpi", 96)]);
//! let size = record!(Size { width: at_key("w"), height: at_key("h") });
//! assert_eq!(size.get(&settings)?, Size { width: 640, height: 480 });
//! size.put(&Size { width: 800, height: 600 }, &mut settings)?;
//!
//! let square = record!(Size { width: at_key("w"), height: at_key("w") });
//! let refused = square.put(&Size { width: 1, height: 2 }, &mut settings);
//! assert_eq!(refused.unwrap_err().kind(), ErrorKind::Conflict);
//! assert_eq!(settings, Settings::from_iter([("w", 800), ("h", 600), ("dpi", 96)]));
//! # Ok::<(), bx_core::Error>(())
//! ```
//!
//! # 5. Bigenerators
//!
//! One definition generates values and recognises them.
//! [`Random::new`](crate::choice::Random::new) takes any `rand_core` generator.
//!
//! ```
//! use bx_core::choice::Random;
//! use bx_core::typed::{bigenerator::*, *};
//!
//! let ordered = bx! {
//!     low <- in_range(0..=99).upon(|pair: &(u8, u8)| &pair.0);
//!     high <- in_range(low..=99).upon(|pair: &(u8, u8)| &pair.1);
//!     return (low, high)
//! };
//! let (low, high) = ordered.generate(&mut Random::seeded(7))?;
//! assert!(low <= high);
//! assert!(ordered.to_predicate()(&(3, 4)) && !ordered.to_predicate()(&(4, 3)));
//! # #[cfg(feature = "alloc")]
//! assert_eq!(ordered.shrink(&(35, 80), |&(low, high)| high - low >= 10)?, (0, 10));
//! # Ok::<(), bx_core::Error>(())
//! ```
//!
//! # 6. Testing the laws
//!
//! Nothing stops a printer from writing what its parser reads differently. Here the name is
//! greedy and swallows the number after it. The check finds that, and shrinks the case.
//!
//! ```
//! use bx_core::laws::{self, Law};
//! use bx_core::typed::{bigenerator::*, biparser::*, *};
//! type Name = heapless::String<4>;
//!
//! let letter = in_range(b'0'..=b'z').map(char::from).comap_value(|&c: &char| c.try_into().ok());
//! let cases = (list::<Name, _>(0..=4, letter), in_range(0..=999u16));
//!
//! let check = |case: &(Name, u16)| {
//!     let entry = (chars(char::is_alphanumeric), decimal());
//!     laws::biparser::backward(entry, case, b"", &mut [0; 16])
//! };
//! let violation = laws::for_all(cases, 0..100, check).unwrap_err();
//! assert_eq!(violation.law, Law::Backward);
//! # #[cfg(feature = "alloc")]
//! assert_eq!(
//!     violation.to_string(),
//!     r#"backward round-tripping fails on ("", 0): byte 1: the input ends early"#,
//! );
//! ```
//!
//! # 7. A domain of your own
//!
//! Name the [`Effect`](super::Effect) of each direction and write a primitive. Everything else
//! follows. This domain moves values to and from a queue of words.
//!
//! ```
//! use bx_core::{ErrorKind, Space};
//! use bx_core::typed::{combinator::Product, *};
//!
//! struct Words(heapless::Deque<u32, 8>);
//! impl Effect for Words {}
//!
//! let word = Product::new(
//!     |words: &mut Words| words.0.pop_front().ok_or(ErrorKind::Truncated),
//!     |&n: &u32, words: &mut Words| {
//!         words.0.push_back(n).map(|()| n).or(Err(ErrorKind::Full(Space::Output)))
//!     },
//! );
//! let mut words = Words(heapless::Deque::new());
//! assert_eq!((word, word).apply(&(1, 2), &mut words), Ok(()));
//! assert_eq!(array(word).forward(&mut words), Ok([1, 2]));
//! ```
