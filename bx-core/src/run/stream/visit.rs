//! Parsing input that is all at hand for a visitor.

use crate::value::store::Store;
use crate::value::visitor::Teller;
use crate::{Container, Error, Program, Visitor, Workspace};

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input`, all of which must be used, and tells `visitor` of its value.
    ///
    /// A binary format that ends in a list is told an item at a time, in the memory of one, and
    /// only of valid items. On an error, those before it have been told and the list stays open.
    ///
    /// ```
    /// use bx_core::{Format, Visitor, Workspace};
    ///
    /// struct Hottest(i128);
    ///
    /// impl Visitor for Hottest {
    ///     fn int(&mut self, name: &str, value: i128) {
    ///         if name == "celsius" {
    ///             self.0 = self.0.max(value);
    ///         }
    ///     }
    /// }
    ///
    /// let format = Format::new("main = many({ sensor: u8, celsius: i8 })")?;
    /// let mut hottest = Hottest(i128::MIN);
    /// format.program().visit(&[40, 21, 41, 35], &mut Workspace::growing(), &mut hottest)?;
    /// assert_eq!(hottest.0, 35);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn visit(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<(), Error> {
        let Some(name) = self.tables.final_list() else {
            let value = self.parse(input, workspace)?;
            self.teller(&value.store).tell(visitor, "", value.cell, 0);
            return Ok(());
        };
        let mut started = false;
        self.parse_items(
            input,
            workspace,
            #[inline(always)]
            |store, value| {
                let teller = self.teller(store);
                if core::mem::replace(&mut started, true) {
                    teller.tell(visitor, "", value.unwrap_or_default(), 0);
                    return Ok(());
                }
                if !name.is_empty() {
                    visitor.open("", Container::Record);
                    teller.tell_parts(
                        visitor,
                        value.map_or((0, 0), |header| (header.a, header.b)),
                        0,
                    );
                }
                visitor.open(name, Container::List);
                Ok(())
            },
        )?;
        visitor.close();
        if !name.is_empty() {
            visitor.close();
        }
        Ok(())
    }

    #[inline(always)]
    fn teller<'a>(&'a self, store: &'a Store<'a>) -> Teller<'a> {
        Teller {
            store,
            #[cfg(feature = "alloc")]
            names: self.bytecode.map_or(&[], |bytecode| &bytecode.names),
        }
    }
}
