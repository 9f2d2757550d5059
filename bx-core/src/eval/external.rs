//! Calling a function that the host supplies.
//!
//! The function sees plain [`Value`]s, so a list or record that is packed, or that links into
//! another store, is first copied to the end of the tape. It builds its result in memory of its own,
//! from where that is packed into the scratch buffer like any other expression's.

use super::Evaluator;
use crate::context::{Cause, Outcome};
use crate::program::function::MAX_ARGUMENTS;
use crate::program::{ExprId, Index, Rows};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN};
use crate::value::store::Values;
use crate::{Error, ErrorKind, Value, Workspace};
use alloc::boxed::Box;
use arrayvec::ArrayVec;

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    /// The call `id` of the supplied function with the number `function`.
    #[inline(never)]
    pub(super) fn call_extern(
        &mut self,
        id: ExprId,
        function: Index,
        operands: Rows<ExprId>,
    ) -> Outcome<Cell> {
        let Some(function) = self.cx.functions.get(function as usize) else {
            return self.undefined(id, "calls a function that is not supplied");
        };
        let mut cells = ArrayVec::<_, MAX_ARGUMENTS>::new();
        for &operand in operands.of(self.cx.p.operands).iter().take(MAX_ARGUMENTS) {
            match self.eval(operand)? {
                cell if cell.is_unknown() => return Ok(Cell::UNKNOWN),
                cell => cells.push(cell),
            }
        }
        self.cx.charge(1)?;
        let (tape, scratch) = (self.cx.ws.cells.len(), self.cx.ws.scratch.len());
        for cell in cells.iter_mut().filter(|cell| cell.is_container() && !cell.has(GIVEN)) {
            *cell = self.cx.detach(*cell)?;
            let index = self.cx.ws.cells.len();
            self.cx.push_copy(*cell)?;
            *cell = self.cx.value_at(index);
        }
        let mut memory = self.cx.result.take().unwrap_or_else(|| Box::new(Workspace::growing()));
        memory.options = self.cx.ws.options;
        let value = |&cell: &Cell| Value {
            store: self.cx.store(cell.has(GIVEN)),
            cell: Cell { flags: cell.flags & !GIVEN, ..cell },
        };
        let arguments: ArrayVec<_, MAX_ARGUMENTS> = cells.iter().map(value).collect();
        let mut builder = memory.builder();
        let result = function.call(&arguments, &mut builder).and_then(|()| {
            builder.finish().map_err(|_| {
                Error::new(ErrorKind::Function).with_message("it builds no whole value")
            })
        });
        drop(arguments);
        self.cx.ws.cells.truncate(tape);
        self.cx.ws.scratch.truncate(scratch);
        let outcome = match result {
            Ok(value) => self.import(&value),
            Err(error) => self.refuse(id, error),
        };
        self.cx.result = Some(memory);
        outcome
    }

    /// Fails as the function of the call `id` has.
    pub fn refuse<T>(&mut self, id: ExprId, error: Error) -> Outcome<T> {
        let kind = match error.kind() {
            // A printer offers a value to each alternative in turn, and a generator tries any.
            ErrorKind::Function if self.at.is_output() => ErrorKind::Expression,
            kind @ (ErrorKind::Full(_) | ErrorKind::Limit(_)) => return Err(kind),
            kind => kind,
        };
        if kind == ErrorKind::Function {
            self.cx.notes.failure.kind = None;
        }
        self.cx.notes.refusal = Some((id, error));
        self.fail(kind, Cause::Refused)
    }

    fn import(&mut self, value: &Value<'_>) -> Outcome<Cell> {
        let Value { store, cell } = *value;
        if cell.has_bytes() {
            let start = self.cx.ws.scratch.len();
            self.cx.charge(cell.b as usize / 16)?;
            self.cx.ws.scratch.extend(store.string(cell))?;
            return Ok(self.cx.kept_since(cell.kind, start));
        }
        if !cell.is_container() {
            return Ok(cell.named(0));
        }
        let packed = self.cx.new_packed(cell.kind, cell.a as usize)?;
        for (index, child) in store.children(cell).enumerate() {
            let copy = deeper(|| self.import(&value.with(child)))?;
            self.cx.set_child(packed, index, copy.named(child.name));
        }
        Ok(packed)
    }
}
