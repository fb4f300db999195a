//! Zhang et al. (2010), section 5.1: trees that grow by inserts, as the paper's do, beside those that
//! are built in bulk.

use std::time::{Duration, Instant};

use anyhow::Result;
use hazedb::{Database, Index, Object, RangeMethod, Space};

use crate::chart::Panel::{Linear, Log};
use crate::lab::{Experiment, Lab, ScratchFile, ms};
use crate::table::Table;
use crate::ui_tree::{QUERY_RADIUS, circles, cold_costs, default_workload, index_mib};

/// Every file has its records and an R-tree, so the other trees' times include those of `rtree`.
const TREES: [(&str, &[Index], RangeMethod); 3] = [
    ("ui", &[Index::UI], RangeMethod::Ui),
    ("rtree", &[], RangeMethod::Rtree),
    ("utree", &[Index::Utree], RangeMethod::Utree),
];

pub const EXPERIMENTS: &[Experiment] = &[Experiment {
    name: "ui-build",
    title: "Trees built in bulk and by inserts",
    panels: &[Log("build_s"), Linear("index_mib"), Linear("candidates"), Linear("page_reads")],
    run: by_construction,
}];

fn by_construction(lab: &Lab) -> Result<Table> {
    let mut table = Table::new("objects");
    let workload = default_workload(lab);
    let queries = circles(lab, &workload, QUERY_RADIUS)?;
    let total = workload.objects().len();
    for (name, indexes, method) in TREES {
        let mut measure = |how: &str, file: &Database, time: Duration| -> Result<()> {
            let objects = file.info().objects as f64;
            let construction = [
                ("build_s", time.as_secs_f64()),
                ("build_ms_per_object", ms(time) / objects),
                ("index_mib", index_mib(file, method)),
            ];
            let costs = cold_costs(file, &queries, method)?.usual();
            table.push(objects, &format!("{name} {how}"), construction.into_iter().chain(costs));
            Ok(())
        };
        // One file grows through all sizes, so each object is inserted once.
        let growing = lab.empty_file(Space::Flat(2), indexes)?;
        let mut remaining = workload.objects();
        let mut insert_time = Duration::ZERO;
        for size in [4, 2, 1].map(|parts| total.div_ceil(parts)) {
            let (bulk, bulk_time) = build(lab, workload.objects().take(size), indexes)?;
            measure("bulk", &bulk, bulk_time)?;
            let missing = size - growing.info().objects as usize;
            insert_time += insert(&growing, remaining.by_ref().take(missing))?;
            measure("inserted", &growing, insert_time)?;
        }
    }
    Ok(table)
}

/// Builds on one thread, as inserts run. The time leaves out the making of the objects.
fn build(
    lab: &Lab,
    mut objects: impl Iterator<Item = hazedb::Result<Object>>,
    indexes: &[Index],
) -> Result<(ScratchFile, Duration)> {
    let mut making = Duration::ZERO;
    let timed_objects = std::iter::from_fn(|| {
        let started = Instant::now();
        let object = objects.next();
        making += started.elapsed();
        object
    });
    let started = Instant::now();
    let file = lab.build_with(indexes, |builder| builder.threads(1).try_build(timed_objects))?;
    Ok((file, started.elapsed().saturating_sub(making)))
}

/// Inserts one object at a time, which for a UI-Tree is the paper's Algorithm 1, and commits once.
fn insert(
    file: &Database,
    objects: impl Iterator<Item = hazedb::Result<Object>>,
) -> Result<Duration> {
    let mut transaction = file.transaction()?;
    let mut time = Duration::ZERO;
    for object in objects {
        let object = object?;
        let started = Instant::now();
        transaction.insert(&object)?;
        time += started.elapsed();
    }
    let started = Instant::now();
    transaction.commit()?;
    Ok(time + started.elapsed())
}
