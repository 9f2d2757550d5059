//! Parsing input that is all at hand for a visitor.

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
        let mut teller = Teller {
            visitor,
            #[cfg(feature = "alloc")]
            names: self.bytecode.map_or(&[], |bytecode| &bytecode.names),
        };
        let Some(name) = self.tables.final_list() else {
            let value = self.parse(input, workspace)?;
            teller.tell(&value.store, "", value.cell, 0);
            return Ok(());
        };
        let mut started = false;
        self.parse_items(input, workspace, |value| {
            if core::mem::replace(&mut started, true) {
                value.into_iter().for_each(|item| teller.tell(&item.store, "", item.cell, 0));
                return Ok(());
            }
            if !name.is_empty() {
                teller.visitor.open("", Container::Record);
                value
                    .into_iter()
                    .for_each(|header| teller.tell_parts(&header.store, header.cell, 0));
            }
            teller.visitor.open(name, Container::List);
            Ok(())
        })?;
        visitor.close();
        if !name.is_empty() {
            visitor.close();
        }
        Ok(())
    }
}
