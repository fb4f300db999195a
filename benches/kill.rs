//! Kills `hazedb insert` at random moments. The file must always hold the old state or the new.

mod support;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use hazedb::{Builder, Database, Index};
use rand::{RngExt, SeedableRng};

const KILLS: u32 = 200;
const BATCH: u32 = 12;

/// The round that wrote the batch, which every one of its objects must agree on.
fn round_in(path: &Path) -> u32 {
    let database = Database::open(path).unwrap();
    assert_eq!(database.check().unwrap().damage, []);
    let batch =
        database.objects().map(Result::unwrap).filter(|object| object.id().starts_with('k'));
    let rounds: Vec<u32> = batch.map(|object| object.components().len() as u32 - 20).collect();
    assert!(rounds.len() == BATCH as usize && rounds.iter().all(|&round| round == rounds[0]));
    assert_eq!(database.info().objects, 500 + u64::from(BATCH));
    rounds[0]
}

fn main() {
    let folder = support::folder();
    let (path, csv) = (folder.path().join("db.haze"), folder.path().join("batch.csv"));
    let workload = support::workload().instances(40);
    Builder::new(&path)
        .index(Index::UI)
        .index(Index::Utree)
        .index(Index::CLUSTERS)
        .try_build(workload.objects().take(500))
        .unwrap();
    let insert = |round: u32| {
        let rows = (0..BATCH * (20 + round))
            .map(|row| format!("k{},{},{row}\n", row % BATCH, row % BATCH * 800));
        std::fs::write(&csv, "id,x,y\n".to_owned() + &rows.collect::<String>()).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_hazedb"));
        command
            .arg("insert")
            .args([&path, &csv])
            .arg("--replace")
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let timed = || {
        let started = Instant::now();
        assert!(insert(0).wait().unwrap().success());
        started.elapsed()
    };
    let mut delay = [timed(), timed(), timed()][2];
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let (mut held, mut kept_old, mut kept_new) = (0, 0, 0);
    while kept_old + kept_new < KILLS {
        let round = (held + 1) % 30;
        let mut child = insert(round);
        std::thread::sleep(delay.mul_f64(rng.random_range(0.8..1.1)));
        child.kill().unwrap();
        let finished = child.wait().unwrap().success();
        let now = round_in(&path);
        assert!(now == round || (now == held && !finished));
        kept_old += u32::from(now == held);
        kept_new += u32::from(now == round && !finished);
        // The delay homes in on the commit, where a kill is most likely to do harm.
        delay = delay.mul_f64(if now == held { 1.02 } else { 0.98 });
        held = now;
    }
    println!(
        "{KILLS} kills: {kept_old} left the old state, {kept_new} the new, none anything else"
    );
}
