//! Looking up the allowed outcomes in a table.

use super::judge::Judge;
use crate::language::expr::{Term, Value};
use crate::language::limits;
use crate::language::suite::expect::{Row, Table};
use crate::stop::Stop;
use piconform_reports::Cell;
use std::sync::Arc;

impl Judge<'_, '_, '_> {
    /// Returns the matching row and its table. The table's inputs are left in [`Judge::inputs`].
    pub(super) fn look_up<'t>(
        &mut self,
        table: &'t Table,
        given: &[(Arc<str>, Term)],
    ) -> Result<(&'t Table, &'t Row), Stop> {
        if let Some(first) = &table.first {
            let (decider, row) = self.look_up(first, given)?;
            if !row.allow.is_only_good() {
                return Ok((decider, row));
            }
            // Only an accepted command shows that the first table's rule holds.
            if !self.incoming.response.answer.is_good() {
                self.log.observations.cells.pop();
            }
        }
        let values = table.rows.iter().flat_map(|row| &row.when).map(|(_, values)| values.len());
        self.session.budget.meter.spend(table.rows.len() + values.sum::<usize>() / 4)?;
        self.inputs.clear();
        for (name, default) in &table.inputs {
            let value =
                given.iter().find(|(own, _)| own == name).map_or(default, |(_, term)| term).eval(&mut self.view())?;
            self.inputs.push(value);
        }
        for (number, row) in (1..).zip(&table.rows) {
            if row.when.iter().all(|(input, values)| values.contains(&self.inputs[*input]))
                && self.view().optional(row.condition.as_ref())? != Some(0)
            {
                let [grid, row_label, column] = table.axes.each_ref().map(|inputs| label(table, inputs, &self.inputs));
                let missed = !row.allow.contains(&self.incoming.response.answer);
                let cell = Cell { table: table.id.clone(), grid, row: row_label, column, rule: number, missed };
                self.log.observations.cells.push(cell);
                return Ok((table, row));
            }
        }
        let all: Vec<usize> = (0..table.inputs.len()).collect();
        Err(Stop::Error(format!("the table `{}` has no row for {}", table.id, label(table, &all, &self.inputs))))
    }
}

fn label(table: &Table, inputs: &[usize], values: &[Value]) -> Arc<str> {
    let parts: Vec<_> = inputs.iter().map(|&input| format!("{}={}", table.inputs[input].0, values[input])).collect();
    let label = parts.join(" ");
    label[..label.floor_char_boundary(limits::LABEL)].into()
}
