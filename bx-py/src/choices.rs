//! The choices behind generated values, shared by descriptions and programs written in Python.

use crate::interrupt;
use bx_core::choice::{self, Choices as _, Dice, Mark, Random, Recorder, Recording, Verdict};
use pyo3::prelude::*;
use std::hash::{Hash, Hasher};

enum Source {
    Random(Random),
    Replay(std::vec::IntoIter<u64>),
    /// An object with the methods `draw`, `open` and `close`.
    Python(Py<PyAny>),
}

impl Source {
    fn tell(&self, method: &str, label: Option<u32>) {
        if let Self::Python(object) = self {
            interrupt::call_back(|| {
                Python::attach(|py| match label {
                    Some(label) => object.call_method1(py, method, (label,)),
                    None => object.call_method0(py, method),
                })
            });
        }
    }
}

/// A source of choices that records them.
#[pyclass(module = "bxpy._native")]
pub struct Choices {
    source: Source,
    /// Only forced choices reach it, so its own source is never asked.
    recorder: Recorder<choice::Replay<'static>>,
}

impl Choices {
    fn new(source: Source) -> Self {
        Self { source, recorder: Recorder::new(choice::Replay::new(&[])) }
    }

    fn finish(&mut self) -> Recording {
        std::mem::replace(&mut self.recorder, Recorder::new(choice::Replay::new(&[]))).finish()
    }
}

impl choice::Choices for Choices {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        let choice = match &mut self.source {
            Source::Random(random) => Some(random.draw(max, sample)),
            Source::Replay(choices) => choices.next(),
            Source::Python(object) => interrupt::call_back(|| {
                Python::attach(|py| object.call_method1(py, "draw", (max,))?.extract(py))
            }),
        };
        let choice = choice.unwrap_or(0).min(max);
        self.recorder.force(choice);
        choice
    }

    fn roll(&mut self, max: u64) -> Option<u64> {
        if let Source::Random(random) = &mut self.source { random.roll(max) } else { None }
    }

    fn force(&mut self, choice: u64) {
        self.recorder.force(choice);
    }

    fn open(&mut self, label: u32) {
        self.source.tell("open", Some(label));
        self.recorder.open(label);
    }

    fn close(&mut self) {
        self.source.tell("close", None);
        self.recorder.close();
    }

    fn mark(&self) -> Mark {
        self.recorder.mark()
    }

    fn rewind(&mut self, mark: Mark) {
        self.recorder.rewind(mark);
    }
}

#[pymethods]
impl Choices {
    #[staticmethod]
    fn random(seed: u64) -> Self {
        Self::new(Source::Random(Random::seeded(seed)))
    }

    #[staticmethod]
    fn asking(source: Py<PyAny>) -> Self {
        Self::new(Source::Python(source))
    }

    /// A uniform number in `0..=max`.
    fn number(&mut self, py: Python<'_>, max: u64) -> PyResult<u64> {
        interrupt::run(py, 0, || self.draw(max, &mut |dice| dice.up_to(max)))
    }

    /// True with the given probability. True is the simpler choice.
    fn chance(&mut self, py: Python<'_>, probability: f64) -> PyResult<bool> {
        let times = (probability * (1u64 << 53) as f64) as u64;
        let mut sample = |dice: &mut Dice<'_>| u64::from(!dice.chance(times, 1 << 53));
        interrupt::run(py, 0, || self.draw(1, &mut sample) == 0)
    }

    #[pyo3(name = "open")]
    fn open_group(&mut self, py: Python<'_>, label: u32) -> PyResult<()> {
        interrupt::run(py, 0, || self.open(label))
    }

    #[pyo3(name = "close")]
    fn close_group(&mut self, py: Python<'_>) -> PyResult<()> {
        interrupt::run(py, 0, || self.close())
    }

    /// Gives what was chosen, and starts a new recording.
    fn take(&mut self) -> Vec<u64> {
        self.finish().choices
    }
}

/// A Python object, known by the choices that made it.
struct Made<'py>(Vec<u64>, Bound<'py, PyAny>);

impl Hash for Made<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

/// The simplest result of `replay` that `fails`, from the `value` that `choices` made.
///
/// `replay` takes a `Choices`, and gives `None` to refuse them.
#[pyfunction]
pub fn shrink_choices<'py>(
    choices: &Bound<'py, Choices>,
    value: Bound<'py, PyAny>,
    replay: &Bound<'py, PyAny>,
    fails: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, recording) = (choices.py(), choices.try_borrow_mut()?.finish());
    let again = |choices: &[u64]| {
        let source = Bound::new(py, Choices::new(Source::Replay(Vec::from(choices).into_iter())))?;
        let value = replay.call1((&source,))?;
        let recording = source.try_borrow_mut()?.finish();
        let made = Made(recording.choices.clone(), value);
        Ok((!made.1.is_none()).then_some((recording, made)))
    };
    let best = choice::shrink(
        recording.clone(),
        Made(recording.choices, value),
        |choices| interrupt::call_back(|| again(choices)).flatten(),
        |made| verdict(|| fails.call1((&made.1,))),
    );
    interrupt::raise().map(|()| best.1)
}

/// What a Python predicate says of a candidate. An exception stops the shrinking.
pub fn verdict<'py>(fails: impl FnOnce() -> PyResult<Bound<'py, PyAny>>) -> Verdict {
    match interrupt::call_back(|| fails()?.is_truthy()) {
        Some(true) => Verdict::Fails,
        Some(false) => Verdict::Passes,
        None => Verdict::Stop,
    }
}
