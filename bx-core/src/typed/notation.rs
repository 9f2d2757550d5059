//! Macros: do-notation, records and recursion.

/// Do-notation, for any domain.
///
/// | Statement | Meaning |
/// | --- | --- |
/// | `x <- p;` | [`bind`](crate::typed::Bx::bind); `x` is a name, `_` or a tuple pattern |
/// | `p;` | a program with no value, such as a literal |
/// | `let x = e;` | an ordinary binding |
///
/// | Ending | Meaning |
/// | --- | --- |
/// | `return e` | the view is `e` |
/// | `p` | the view is that of `p` |
/// | `if c { … } else { … }` | each block is do-notation; `else if` works too |
/// | `match e { pattern => p, pattern => { … } }` | each arm is a program or do-notation |
///
/// ```
/// use bx_core::{ErrorKind, typed::{biparser::*, *}};
///
/// let number = bx! {
///     literal("N");
///     width <- u8().upon_value(|&n: &u16| if n < 256 { 1 } else { 2 });
///     match width {
///         1 => u8().map(u16::from).comap_value(|&n: &u16| n.try_into().ok()),
///         2 => u16be(),
///         _ => fail(ErrorKind::Mismatch),
///     }
/// };
/// assert_eq!(number.parse(b"N\x01\x07"), Ok(7));
/// assert_eq!(number.print(&258, &mut [0; 4]).unwrap(), b"N\x02\x01\x02");
/// ```
#[macro_export]
macro_rules! bx {
    (@if [$($condition:tt)*] { $($yes:tt)* } else { $($no:tt)* }) => {
        if $($condition)* {
            $crate::typed::Branch::Left($crate::bx!($($yes)*))
        } else {
            $crate::typed::Branch::Right($crate::bx!($($no)*))
        }
    };
    (@if [$($condition:tt)*] { $($yes:tt)* } else if $($no:tt)*) => {
        $crate::bx!(@if [$($condition)*] { $($yes)* } else { if $($no)* })
    };
    (@if [$($condition:tt)*] $next:tt $($rest:tt)*) => {
        $crate::bx!(@if [$($condition)* $next] $($rest)*)
    };

    (@match $subject:tt { $($arms:tt)* }) => { $crate::bx!(@arms $subject [] [] $($arms)*) };
    (@match [$($subject:tt)*] $next:tt $($rest:tt)*) => {
        $crate::bx!(@match [$($subject)* $next] $($rest)*)
    };

    // The n-th arm is a `Left` inside n `Right`s; the last arm needs no `Left`.
    (@arms $subject:tt $done:tt $sides:tt $p:pat $(if $guard:expr)? => { $($arm:tt)* } , $($rest:tt)*) => {
        $crate::bx!(@arm $subject $done $sides [$p $(if $guard)?] [$($arm)*] $($rest)*)
    };
    (@arms $subject:tt $done:tt $sides:tt $p:pat $(if $guard:expr)? => { $($arm:tt)* } $($rest:tt)*) => {
        $crate::bx!(@arm $subject $done $sides [$p $(if $guard)?] [$($arm)*] $($rest)*)
    };
    (@arms $subject:tt $done:tt $sides:tt $p:pat $(if $guard:expr)? => return $view:expr $(, $($rest:tt)*)?) => {
        $crate::bx!(@arm $subject $done $sides [$p $(if $guard)?] [return $view] $($($rest)*)?)
    };
    (@arms $subject:tt $done:tt $sides:tt $p:pat $(if $guard:expr)? => $arm:expr $(, $($rest:tt)*)?) => {
        $crate::bx!(@arm $subject $done $sides [$p $(if $guard)?] [$arm] $($($rest)*)?)
    };
    (@arm [$($subject:tt)*] [$($done:tt)*] $sides:tt [$($head:tt)*] $arm:tt) => {
        match $($subject)* { $($done)* $($head)* => $crate::bx!(@wrap $sides $arm) }
    };
    (@arm $subject:tt [$($done:tt)*] [$($side:ident)*] [$($head:tt)*] $arm:tt $($rest:tt)+) => {
        $crate::bx!(
            @arms $subject [$($done)* $($head)* => $crate::bx!(@wrap [$($side)* Left] $arm),]
            [$($side)* Right] $($rest)+
        )
    };
    (@wrap [] [$($arm:tt)*]) => { $crate::bx!($($arm)*) };
    (@wrap [$side:ident $($inner:ident)*] $arm:tt) => {
        $crate::typed::Branch::$side($crate::bx!(@wrap [$($inner)*] $arm))
    };

    (return $view:expr $(;)?) => { $crate::typed::pure_with(move || $view) };
    (if $($rest:tt)*) => { $crate::bx!(@if [] $($rest)*) };
    (match $($rest:tt)*) => { $crate::bx!(@match [] $($rest)*) };
    (let $name:ident : $type:ty = $value:expr; $($rest:tt)+) => {{
        let $name: $type = $value;
        $crate::bx!($($rest)+)
    }};
    (let $name:pat = $value:expr; $($rest:tt)+) => {{
        let $name = $value;
        $crate::bx!($($rest)+)
    }};
    // As a `map`, the last view need not be built when going backward.
    ($name:tt <- $program:expr; return $view:expr $(;)?) => {
        $crate::typed::Bx::map($program, move |$name| $view)
    };
    ($name:tt <- $program:expr; $($rest:tt)+) => {
        $crate::typed::Bx::bind($program, move |$name| $crate::bx!($($rest)+))
    };
    ($program:expr; $($rest:tt)+) => { $crate::typed::Bx::then($program, $crate::bx!($($rest)+)) };
    ($program:expr) => { $program };
}

/// The program of a struct or an enum variant, from one for each field, in the order written.
///
/// A field named `_` is a program with no value. Going backward, another variant is an
/// [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch), so variants combine with
/// [`or`](crate::typed::Bx::or). Where a field depends on an earlier one, use [`bx!`].
/// A biparser's errors have the fields' names in their path.
///
/// ```
/// use bx_core::typed::{biparser::*, *};
///
/// #[derive(Debug, PartialEq)]
/// enum Shape { Point, Circle(u8), Box { width: u8, height: u8 } }
///
/// let shape = literal("point").then(record!(Shape::Point))
///     .or(literal("circle ").then(record!(Shape::Circle(decimal()))))
///     .or(record!(Shape::Box { width: decimal(), _: literal("x"), height: decimal() }));
/// assert_eq!(shape.parse(b"3x4"), Ok(Shape::Box { width: 3, height: 4 }));
/// assert_eq!(shape.print(&Shape::Circle(5), &mut [0; 16]).unwrap(), b"circle 5");
/// ```
#[macro_export]
macro_rules! record {
    (@fields [$($path:tt)*] $program:tt $views:tt [$($fields:tt)*] $(,)?) => {
        $crate::typed::Bx::map($program, |$views| $($path)* { $($fields)* })
    };
    (@fields $path:tt $program:tt $views:tt $fields:tt, _: $next:expr $(, $($rest:tt)*)?) => {
        $crate::record!(
            @fields $path ($crate::typed::Bx::followed_by($program, $next)) $views $fields,
            $($($rest)*)?
        )
    };
    (@fields [$($path:tt)*] $program:tt $views:tt [$($fields:tt)*], $name:tt: $next:expr $(, $($rest:tt)*)?) => {
        $crate::record!(
            @fields [$($path)*]
            ($crate::typed::Bx::zip($program, $crate::typed::Bx::comap($crate::typed::combinator::Named($next, || ::core::stringify!($name)), |whole| match whole {
                $($path)* { $name: part, .. } => ::core::option::Option::Some(part),
                #[allow(unreachable_patterns)]
                _ => ::core::option::Option::None,
            })))
            ($views, view) [$($fields)* $name: view,], $($($rest)*)?
        )
    };
    (@number [$($path:tt)*] [$($fields:tt)*] $numbers:tt) => { $crate::record!($($path)* { $($fields)* }) };
    (@number $path:tt [$($fields:tt)*] [$number:tt $($numbers:tt)*] $next:expr, $($rest:tt)*) => {
        $crate::record!(@number $path [$($fields)* $number: $next,] [$($numbers)*] $($rest)*)
    };
    ($($path:ident)::+ { $($fields:tt)* }) => {
        $crate::record!(
            @fields [$($path)::+]
            ($crate::typed::Bx::comap($crate::typed::pure(()), |whole| match whole {
                $($path)::+ { .. } => ::core::option::Option::Some(&()),
                #[allow(unreachable_patterns)]
                _ => ::core::option::Option::None,
            }))
            () [], $($fields)*
        )
    };
    // The only field has no name to give.
    ($($path:ident)::+ ($field:expr $(,)?)) => {
        $crate::typed::Bx::map(
            $crate::typed::Bx::comap($field, |whole| match whole {
                $($path)::+ { 0: part, .. } => ::core::option::Option::Some(part),
                #[allow(unreachable_patterns)]
                _ => ::core::option::Option::None,
            }),
            |view| $($path)::+ { 0: view },
        )
    };
    ($($path:ident)::+ $(($($field:expr),* $(,)?))?) => {
        $crate::record!(@number [$($path)::+] [] [0 1 2 3 4 5 6 7 8 9 10 11] $($($field,)*)?)
    };
}

/// A call of the function being defined, whose type cannot contain itself.
///
/// The first argument is the domain's module, which has a `from_fns`. The call's arguments must be
/// `Copy`. Biparsers and bigenerators stop at 128 levels with [`Limit::Depth`](crate::Limit::Depth).
///
/// ```
/// use bx_core::typed::{biparser::*, *};
///
/// /// The depth of nested brackets.
/// fn brackets<'i>() -> impl Biparser<'i, u32> {
///     let deeper = bx! {
///         literal("(");
///         depth <- recurse!(biparser, brackets()).comap_value(|n: &u32| n.checked_sub(1));
///         literal(")");
///         return depth + 1
///     };
///     deeper.or(pure(0))
/// }
/// assert_eq!(brackets().parse(b"(())"), Ok(2));
/// assert_eq!(brackets().print(&3, &mut [0; 8]).unwrap(), b"((()))");
/// ```
#[macro_export]
macro_rules! recurse {
    (@domain [biparser] $halves:expr, $call:expr) => {
        $crate::typed::biparser::Recursive::new(
            $halves,
            move |it| it.recurse(|it| $crate::typed::Forward::sample($call, it)),
            move |it| it.recurse(|it| $crate::typed::Forward::retrace($call, it)),
            move |pre, it| it.recurse(|it| $crate::typed::Backward::retrace_back($call, pre, it)),
        )
    };
    (@domain [$last:tt] $halves:expr, $call:expr) => { $halves };
    (@domain [$first:tt $($rest:tt)+] $halves:expr, $call:expr) => {
        $crate::recurse!(@domain [$($rest)+] $halves, $call)
    };
    ($($domain:ident)::+, $call:expr $(,)?) => {
        $crate::recurse!(@domain [$($domain)+] $($domain)::+::from_fns(
            move |effect| {
                $crate::typed::Effect::nested(effect, |effect| {
                    $crate::typed::Forward::forward($call, effect)
                })
            },
            move |pre, effect| {
                $crate::typed::Effect::nested(effect, |effect| {
                    $crate::typed::Backward::backward($call, pre, effect)
                })
            },
        ), $call)
    };
}

/// Defines a [`Codec`](crate::io::Codec) of a biparser, for the readers and writers of [`io`](crate::io).
///
/// A biparser has the lifetime of one input, so a reader needs the expression that makes it.
///
/// ```
/// use bx_core::typed::{biparser::*, *};
/// use bx_core::io::{Codec, Decoded};
///
/// codec!(pub Numbers: u32 = decimal::<u32>().followed_by(literal(";")));
/// codec!(Names: for<'i> &'i str = prefixed(u8(), utf8::<&str>()));
///
/// assert_eq!(Numbers.decode(b"12;3", &mut [], false), Ok(Decoded::Message(12, 3)));
/// assert!(matches!(Names.decode(b"\x02h", &mut [], false), Ok(Decoded::More(_))));
/// ```
#[macro_export]
macro_rules! codec {
    ($(#[$meta:meta])* $vis:vis $name:ident: for<$life:lifetime> $message:ty = $biparser:expr $(,)?) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default)]
        $vis struct $name;

        impl $crate::io::Codec for $name {
            type Message<$life> = $message;

            fn decode<'a>(
                &'a mut self,
                bytes: &'a [u8],
                scratch: &'a mut [u8],
                ended: bool,
            ) -> ::core::result::Result<$crate::io::Decoded<Self::Message<'a>>, $crate::Error> {
                $crate::typed::biparser::Input::decode($biparser, bytes, scratch, ended)
            }

            fn encode<'a>(
                &'a mut self,
                message: &Self::Message<'_>,
                room: &'a mut [u8],
            ) -> ::core::result::Result<&'a [u8], $crate::Error> {
                $crate::typed::Biparser::print($biparser, message, room)
            }
        }
    };
    ($(#[$meta:meta])* $vis:vis $name:ident: $message:ty = $biparser:expr $(,)?) => {
        $crate::codec!($(#[$meta])* $vis $name: for<'i> $message = $biparser);
    };
}
