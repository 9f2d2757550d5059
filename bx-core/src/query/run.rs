//! Running a filter.
//!
//! Results are handed on one at a time, so `.. | select(…)` holds no more than one way down.
//! For `f | g`, `f` is run with a receiver that runs `g`.

use super::filter::{Filter, Function, Operator};
use super::hidden::Hidden;
use super::item::{Data, Item};
use super::scalar::Scalar;
use crate::stack::deeper;
use crate::{Error, ErrorKind};
use alloc::{boxed::Box, format, vec::Vec};
use core::cell::{Cell, RefCell};

/// Why a filter ends early.
pub(super) enum Stop<'a> {
    /// A step, operator or function does not take the item. Many of these are caught, so the words
    /// wait until they are needed.
    Unsuited(Box<(Item<'a>, Fault<'a>)>),
    /// The receiver wants no more.
    Enough,
}

pub(super) enum Fault<'a> {
    /// It is not what these words say.
    Expected(&'static str),
    /// It has nothing under a key of this kind.
    Key(Item<'a>),
    /// It does not go with the other operand.
    Operand(Item<'a>),
}

pub(super) type Ran<'a, T = ()> = Result<T, Stop<'a>>;
pub(super) type Receiver<'r, 'a> = &'r mut dyn FnMut(Item<'a>) -> Ran<'a>;

impl<'a> Item<'a> {
    pub(super) fn fail<T>(&self, fault: Fault<'a>) -> Ran<'a, T> {
        Err(Stop::Unsuited(Box::new((self.clone(), fault))))
    }

    pub(super) fn expected<T>(&self, what: &'static str) -> Ran<'a, T> {
        self.fail(Fault::Expected(what))
    }
}

impl Stop<'_> {
    pub fn into_result(self) -> Result<(), Error> {
        let Self::Unsuited(unsuited) = self else { return Ok(()) };
        let (item, fault) = *unsuited;
        let (found, hint) = (item.preview(), "a `?` after the step passes over such values");
        let message = match fault {
            Fault::Expected(what) => format!("expected {what}, found {found}"),
            Fault::Key(key) => match key.scalar() {
                Some(Scalar::Text(name)) => format!("no field `{name}` in {found}; {hint}"),
                _ => format!("no item [{}] in {found}; {hint}", key.preview()),
            },
            Fault::Operand(other) => format!("cannot compute with {found} and {}", other.preview()),
        };
        let path = item.place.map(|place| place.route().0).unwrap_or_default();
        Err(Error::new(ErrorKind::Path).with_path(&path).with_message(message))
    }
}

pub(super) struct Runner<'a> {
    pub hidden: &'a Hidden<'a>,
    /// It is within the condition of a `select`.
    pub selecting: Cell<bool>,
    /// It is within `(f)?`, or follows that.
    trying: Cell<bool>,
    /// Each `select` that has run, and its first failure if it has had nothing else.
    selects: RefCell<Vec<(&'a Filter, Option<Stop<'a>>)>>,
}

impl<'a> Runner<'a> {
    /// Runs a whole query.
    pub fn query(
        filter: &'a Filter,
        root: &Item<'a>,
        hidden: &'a Hidden<'a>,
        out: Receiver<'_, 'a>,
    ) -> Result<(), Error> {
        let (selecting, trying, selects) = Default::default();
        let runner = Self { hidden, selecting, trying, selects };
        let failed = runner.run(filter, root, out).err();
        let failed = failed.or_else(|| runner.selects.take().into_iter().find_map(|it| it.1));
        failed.map_or(Ok(()), Stop::into_result)
    }

    pub fn run(&self, filter: &'a Filter, input: &Item<'a>, out: Receiver<'_, 'a>) -> Ran<'a> {
        deeper(|| match filter {
            Filter::Identity => out(input.clone()),
            Filter::Recurse => {
                out(input.clone())?;
                input.children(0).try_for_each(|child| self.run(filter, &child, out))
            }
            Filter::Empty => Ok(()),
            Filter::Literal(scalar) => out(scalar.borrowed().into()),
            Filter::Step { of, step, optional } => {
                self.step(of, step, *optional, false, input, out)
            }
            Filter::Try(inner) => {
                let outer = self.trying.replace(true);
                let outcome = self.catch(inner, input, out);
                self.trying.set(outer);
                outcome.map(drop)
            }
            Filter::Pipe(sides) => {
                self.run(&sides[0], input, &mut |it| self.run(&sides[1], &it, out))
            }
            Filter::Infix(operator, sides) => self.infix(*operator, sides, input, out),
            Filter::If(parts) => self.run(&parts[0], input, &mut |condition| {
                self.run(&parts[if condition.is_true() { 1 } else { 2 }], input, out)
            }),
            Filter::List(items) => out(self.collect(items, input)?.into_iter().collect()),
            Filter::Record(fields) => self.record(fields, Vec::new(), input, out),
            Filter::Call(function, arguments) => self.call(*function, arguments, input, out),
            #[cfg(feature = "std")]
            Filter::Test(pattern) => match input.string() {
                Some(string) => {
                    let text = alloc::string::String::from_utf8_lossy(string);
                    out(Scalar::Bool(pattern.is_match(&text)).into())
                }
                None => input.expected("text for `test`"),
            },
        })
    }

    pub fn collect(&self, filter: &'a Filter, input: &Item<'a>) -> Ran<'a, Vec<Item<'a>>> {
        let mut items = Vec::new();
        self.run(filter, input, &mut |item| {
            items.push(item);
            Ok(())
        })?;
        Ok(items)
    }

    /// Runs a filter, and gives its own failure apart from that of the receiver.
    fn catch(
        &self,
        filter: &'a Filter,
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a, Option<Stop<'a>>> {
        let mut is_receivers = false;
        match self.run(filter, input, &mut |item| out(item).inspect_err(|_| is_receivers = true)) {
            Err(stop) if is_receivers => Err(stop),
            outcome => Ok(outcome.err()),
        }
    }

    fn infix(
        &self,
        operator: Operator,
        [left, right]: &'a [Filter; 2],
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a> {
        let truth = |holds| Item::from(Scalar::Bool(holds));
        match operator {
            Operator::Both => self.run(left, input, out).and_then(|()| self.run(right, input, out)),
            Operator::Otherwise => {
                let mut any = false;
                self.catch(left, input, &mut |item| {
                    any |= item.is_true();
                    if item.is_true() { out(item) } else { Ok(()) }
                })?;
                if any { Ok(()) } else { self.run(right, input, out) }
            }
            Operator::Or | Operator::And => {
                let decides = operator == Operator::Or;
                let mut next = |first: Item<'a>| match first.is_true() {
                    holds if holds == decides => out(truth(holds)),
                    _ => self.run(right, input, &mut |second| out(truth(second.is_true()))),
                };
                match self.catch(left, input, &mut next)? {
                    // `select` would pass over the value without having asked the other side.
                    Some(_) if decides && self.selecting.get() => next(truth(false)),
                    failed => failed.map_or(Ok(()), Err),
                }
            }
            _ => self.run(right, input, &mut |right| {
                self.run(left, input, &mut |left| out(left.operate(operator, &right)?))
            }),
        }
    }

    /// Makes a record for each combination of the values of the fields that are left.
    fn record(
        &self,
        fields: &'a [(alloc::string::String, Filter)],
        made: Vec<(&'a str, Item<'a>)>,
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a> {
        let Some(((name, filter), rest)) = fields.split_first() else {
            return out(Data::Record(made.into()).into());
        };
        self.run(filter, input, &mut |value| {
            let earlier = made.iter().filter(|field| field.0 != name).cloned();
            self.record(rest, earlier.chain([(&**name, value)]).collect(), input, out)
        })
    }

    fn call(
        &self,
        function: Function,
        arguments: &'a [Filter],
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a> {
        match (function, arguments) {
            (Function::Select, [condition]) => self.select(condition, input, out),
            (Function::Limit, [count, items]) => {
                self.run(count, input, &mut |count| self.limit(&count, items, input, out))
            }
            (Function::SortBy | Function::UniqueBy, [key]) => {
                out(self.sort(key, function == Function::UniqueBy, input)?)
            }
            (_, [argument]) => self
                .run(argument, input, &mut |argument| out(input.apply_with(function, &argument)?)),
            _ => out(input.apply(function)?),
        }
    }

    /// A value that the condition does not suit is no match, since a list's items often differ in
    /// kind. If it suits none at all, the query is wrong, and fails at its end.
    fn select(&self, condition: &'a Filter, input: &Item<'a>, out: Receiver<'_, 'a>) -> Ran<'a> {
        let (is_nested, mut times) = (self.selecting.replace(true), 0);
        let outcome = self.run(condition, input, &mut |holds| {
            times += usize::from(holds.is_true());
            Ok(())
        });
        self.selecting.set(is_nested);
        if !is_nested && !self.trying.get() {
            let mut selects = self.selects.borrow_mut();
            match selects.iter_mut().find(|known| core::ptr::eq(known.0, condition)) {
                Some(known) if outcome.is_ok() => known.1 = None,
                Some(_) => {}
                None => selects.push((condition, outcome.err())),
            }
        }
        (0..times).try_for_each(|_| out(input.clone()))
    }

    fn limit(
        &self,
        count: &Item<'a>,
        items: &'a Filter,
        input: &Item<'a>,
        out: Receiver<'_, 'a>,
    ) -> Ran<'a> {
        let Some(&Scalar::Int(mut left @ 0..)) = count.scalar() else {
            return count.expected("a count for `limit`");
        };
        if left == 0 {
            return Ok(());
        }
        let outcome = self.run(items, input, &mut |item| {
            out(item)?;
            left -= 1;
            if left == 0 { Err(Stop::Enough) } else { Ok(()) }
        });
        if left == 0 { Ok(()) } else { outcome }
    }

    fn sort(&self, key: &'a Filter, unique: bool, list: &Item<'a>) -> Ran<'a, Item<'a>> {
        if !list.is_list() {
            return list.expected("a list to sort");
        }
        let keyed = |item| Ok((Item::from_iter(self.collect(key, &item)?), item));
        let mut items = list.children(0).map(keyed).collect::<Ran<'a, Vec<_>>>()?;
        items.sort_by(|left, right| left.0.compare(&right.0));
        items.dedup_by(|left, right| unique && left.0.compare(&right.0).is_eq());
        Ok(items.into_iter().map(|(_, item)| item).collect())
    }
}
