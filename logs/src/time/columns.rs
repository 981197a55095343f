//! Finds a table's time column, and the time column of each selected column if there are several.

use std::hash::{DefaultHasher, Hasher};
use std::ops::ControlFlow;

use super::names::{self, USUAL_NAMES};
use crate::error::{ErrorKind, Result, excerpt};
use crate::selection::{Entry, Selection};
use crate::table::Table;
use crate::{Column, Heading, Options};

/// The rows that are inspected: enough for several ticks of a coarse clock.
const INSPECTED_ROWS: usize = 2000;
/// Fewer changes than this do not show a direction, unless every row has one.
const MIN_CHANGES: usize = 3;
/// The relative jitter that the steps of a row index or a clock may have.
const UNIFORM_TOLERANCE: f64 = 0.2;

/// How the first timestamps of a column change from row to row.
struct Trend {
    is_clock: bool,
    step_count: usize,
    rise_count: usize,
    fall_count: usize,
    /// Whether every step is within [`UNIFORM_TOLERANCE`] of the first.
    is_uniform: bool,
}

impl Trend {
    fn is_rising(&self) -> bool {
        self.rise_count > 4 * self.fall_count
            && (self.rise_count >= MIN_CHANGES || self.rise_count == self.step_count)
    }

    /// Whether it shows that the rows are not in chronological order.
    fn is_out_of_order(&self) -> bool {
        self.fall_count >= MIN_CHANGES && (self.is_clock || self.fall_count > 4 * self.rise_count)
    }
}

impl Table {
    /// Returns the `stated` time column, or else one that holds timestamps and is not `selected`.
    pub fn find_time_column(
        &self,
        stated: Option<&Column>,
        selected: &[usize],
        options: &Options,
    ) -> Result<Option<usize>> {
        if let Some(column) = stated {
            // One usual name may stand for another, so that a config reads simulated logs too.
            let is_usual = column.name().is_some_and(|name| USUAL_NAMES.contains(&name));
            match self.find_near(column, selected)? {
                Some(index) => return Ok(Some(index)),
                None if is_usual => {}
                None => return Err(self.lacks(column, None)),
            }
        }
        for name in USUAL_NAMES {
            // A capital T is more likely a temperature.
            let is_time = |index: &usize| {
                !selected.contains(index)
                    && (name != "t" || self.headings()[*index].text.starts_with('t'))
            };
            if let Some(index) = self.find_near(&name.into(), selected)?.filter(is_time) {
                return Ok(Some(index));
            }
        }
        let get_trend = |index: usize| {
            (!selected.contains(&index))
                .then(|| (index, self.measure_trend(index, selected, options)))
        };
        let by_heading = names::likely_columns(self.headings()).into_iter().filter_map(get_trend);
        let by_content = self.list_clock_candidates().into_iter().filter_map(get_trend);
        // A row index that counts down shows the order of the rows as well.
        let by_content = by_content.filter(|(index, trend)| {
            trend.is_clock || (*index == 0 && trend.is_uniform && trend.is_out_of_order())
        });
        // `t1` is a temperature unless its steps are uniform.
        let is_numbered =
            |&index: &usize| names::differ_by_number(&Heading::new("t"), &self.heading(index));
        let numbered = (0..self.width()).filter(is_numbered).filter_map(get_trend);
        let numbered = numbered.filter(|(_, trend)| trend.is_uniform);
        // Without a rising column, one that is out of order is the time: its rows must not be
        // fitted in the order of the file.
        let mut out_of_order = None;
        for (index, trend) in by_heading.chain(by_content).chain(numbered) {
            if trend.is_rising() {
                return Ok(Some(index));
            }
            out_of_order = out_of_order.or(trend.is_out_of_order().then_some(index));
        }
        match stated {
            Some(column) if out_of_order.is_none() => Err(self.lacks(column, None)),
            _ => Ok(out_of_order),
        }
    }

    /// Returns the time column of each `selected` column, where `primary` is the table's own.
    /// Time columns with identical timestamps count as one.
    pub fn assign_time_columns(
        &self,
        primary: usize,
        selected: &[usize],
        options: &Options,
    ) -> Result<Vec<usize>> {
        let mut assigned = vec![primary; selected.len()];
        let candidates = self.list_time_columns(primary, selected, options);
        if candidates.len() == 1 {
            return Ok(assigned);
        }
        let hashes: Vec<_> =
            candidates.iter().map(|&time| self.hash_stamps(time, options)).collect();
        let get_hash = |time: usize| hashes[candidates.partition_point(|&other| other < time)];
        let is_same = |a: usize, b: usize| {
            a == b || get_hash(a).is_some_and(|hash| Some(hash) == get_hash(b))
        };
        let refuse = |a: usize, b: usize| {
            let [first, second] =
                [a.min(b), a.max(b)].map(|time| (time + 1, excerpt(&self.heading(time).text)));
            Err(ErrorKind::AmbiguousTimeColumn { first, second }.within(&self.source))
        };
        let heading = self.heading(primary);
        let is_stated = options.time.is_some();
        let is_twin = |&time: &usize| names::differ_by_number(&heading, &self.heading(time));
        let twins: Vec<usize> = candidates.iter().copied().filter(is_twin).collect();
        // A stated time column that belongs to no tag overrides those of the tags.
        let uses_tags = !is_stated || !names::list_tag_words(&heading).is_empty();
        let find_by_tag = |column: usize| {
            let count_words =
                |time| names::count_tag_words(&self.heading(time), &self.heading(column));
            let matches =
                candidates.iter().rev().filter_map(|&time| Some((count_words(time)?, time)));
            matches.max_by_key(|pair| pair.0).map(|pair| pair.1).filter(|_| uses_tags)
        };
        // Each time column precedes its values, unless the table starts with a value.
        let is_leading = selected.iter().all(|&column| candidates[0] < column);
        let find_by_position = |times: &[usize], column: usize| {
            let preceding = times.iter().copied().rfind(|&time| time < column);
            let following = times.iter().copied().find(|&time| time > column);
            if is_leading { preceding.or(following) } else { following.or(preceding) }
                .unwrap_or(primary)
        };
        let mut undecided = Vec::new();
        for (time, &column) in assigned.iter_mut().zip(selected) {
            if let Some(own) = find_by_tag(column) {
                *time = own;
                continue;
            }
            match twins.windows(2).find(|pair| pair[0] + 1 == pair[1] && !is_same(pair[0], pair[1]))
            {
                Some(_) if is_stated => {}
                Some(pair) => return refuse(pair[0], pair[1]),
                None if twins.len() > 1 => *time = find_by_position(&twins, column),
                None => undecided.push(find_by_position(&candidates, column)),
            }
        }
        if !is_stated
            && let Some(&other) = undecided.iter().find(|&&time| !is_same(time, undecided[0]))
        {
            return refuse(undecided[0], other);
        }
        let get_first_same = |&time: &usize| {
            assigned.iter().copied().find(|&other| is_same(other, time)).unwrap_or(time)
        };
        Ok(assigned.iter().map(get_first_same).collect())
    }

    /// Returns `primary` and the other columns that hold timestamps, in ascending order.
    fn list_time_columns(
        &self,
        primary: usize,
        selected: &[usize],
        options: &Options,
    ) -> Vec<usize> {
        let mut columns = vec![primary];
        if self.has_struct_time(primary) {
            return columns;
        }
        let (heading, clock_candidates) = (self.heading(primary), self.list_clock_candidates());
        let is_time = |&index: &usize| {
            let other = self.heading(index);
            let is_named =
                names::is_timestamp_heading(&other) || names::differ_by_number(&heading, &other);
            let may_be_clock = clock_candidates.contains(&index) && selected.contains(&(index + 1));
            index != primary && !selected.contains(&index) && (is_named || may_be_clock) && {
                let trend = self.measure_trend(index, &[], options);
                (is_named || trend.is_clock) && (trend.is_rising() || trend.is_out_of_order())
            }
        };
        columns.extend((0..self.width()).filter(is_time));
        columns.sort_unstable();
        columns
    }

    fn measure_trend(&self, time: usize, columns: &[usize], options: &Options) -> Trend {
        let selection = Selection { time: Some(time), columns: columns.to_vec() };
        let mut stamps = Vec::new();
        // An error ends the inspection. If the column is chosen, it is raised again with its line.
        let result = self.read(&selection, options, |entry| {
            if let Entry::Row(row) = entry {
                stamps.push(row.time);
            }
            let is_full = stamps.len() >= INSPECTED_ROWS;
            Ok(if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        stamps.retain(|stamp| !stamp.is_nan());
        let steps: Vec<f64> = stamps.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Trend {
            is_clock: result.is_ok_and(|stamps| stamps.is_clock),
            step_count: steps.len().max(1),
            rise_count: steps.iter().filter(|&&step| step > 0.0).count(),
            fall_count: steps.iter().filter(|&&step| step < 0.0).count(),
            is_uniform: steps.iter().all(|step| (step / steps[0] - 1.0).abs() < UNIFORM_TOLERANCE),
        }
    }

    /// Returns a hash of every timestamp of a column, or `None` if the column cannot be read.
    fn hash_stamps(&self, time: usize, options: &Options) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        let selection = Selection { time: Some(time), columns: Vec::new() };
        let stamps = self.read(&selection, options, |entry| {
            if let Entry::Row(row) = entry {
                hasher.write_u64(row.time.to_bits());
            }
            Ok(ControlFlow::Continue(()))
        });
        std::hash::Hash::hash(&stamps.ok()?.date, &mut hasher);
        Some(hasher.finish())
    }
}
