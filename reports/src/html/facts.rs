//! The facts about each device and its run. A fact that all devices share is shown once.

use super::devices::editions;
use crate::Run;
use crate::text::counted;
use indexmap::IndexMap;
use serde::Serialize;

/// More columns than this do not fit a printed page.
const SIDE_BY_SIDE: usize = 4;

#[derive(Serialize)]
pub(super) struct Facts {
    common: Vec<(String, String)>,
    differing: Vec<Columns>,
}

/// A few devices side by side.
#[derive(Serialize)]
struct Columns {
    /// The index of the first.
    first: usize,
    width: usize,
    rows: Vec<(String, Vec<String>)>,
}

pub(super) fn facts(runs: &[&Run]) -> Facts {
    // Grouping by section keeps related facts together, even those that only a later device has.
    let mut sections: [IndexMap<String, Vec<String>>; 4] = Default::default();
    for (column, run) in runs.iter().enumerate() {
        for (section, facts) in sections.iter_mut().zip(facts_of(run)) {
            for (name, value) in facts.into_iter().filter(|(_, value)| !value.is_empty()) {
                section.entry(name.to_owned()).or_insert_with(|| vec![String::new(); runs.len()])[column] = value;
            }
        }
    }
    let (common, differing): (Vec<_>, Vec<_>) =
        sections.into_iter().flatten().partition(|(_, values)| values.iter().all(|value| *value == values[0]));
    let columns = |first: usize| {
        let end = runs.len().min(first + SIDE_BY_SIDE);
        let rows = differing.iter().map(|(name, values)| (name.clone(), values[first..end].to_vec())).collect();
        Columns { first, width: end - first, rows }
    };
    Facts {
        common: common.into_iter().map(|(name, mut values)| (name, values.swap_remove(0))).collect(),
        differing: (0..runs.len()).step_by(SIDE_BY_SIDE).filter(|_| !differing.is_empty()).map(columns).collect(),
    }
}

fn facts_of(run: &Run) -> [Vec<(&str, String)>; 4] {
    let (device, start) = (&run.device, run.start());
    let identity = [
        ("target", &run.target),
        ("kind", &device.kind),
        ("vendor", &device.vendor),
        ("product", &device.product),
        ("firmware", &device.firmware),
        ("serial number", &device.serial),
        ("designator", &device.designator),
    ];
    let conditions = vec![
        ("scored against", editions(run)),
        ("only", run.selection_text()),
        ("shard", run.shards.join(", ")),
        ("suite hash", run.suite_hash.clone()),
        ("seed", run.seed.to_string()),
        ("started", format!("{} {:02}:{:02} UTC", start.date(), start.hour(), start.minute())),
        ("took", format!("{}, {}", run.duration(), counted(run.formats as usize, "format"))),
    ];
    [
        identity.map(|(name, value)| (name, value.clone())).into(),
        run.path.iter().map(|(name, value)| (name.as_str(), value.clone())).collect(),
        conditions,
        device.claims.iter().map(|(name, value)| (name.as_str(), value.clone())).collect(),
    ]
}
