//! Runs one input, and keeps a run going past a panic.

use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, Once};
use std::time::Duration;

use libfuzzer_sys::Corpus;
use rustix::time::{ClockId, clock_gettime};

/// A slower input is not mutated further, since its offspring would take most of a run.
const SLOW: Duration = Duration::from_millis(150);

/// The folder for inputs that panic. Without it, a panic ends the process as usual.
static FINDINGS: LazyLock<Option<PathBuf>> =
    LazyLock::new(|| std::env::var_os("FUZZ_FINDINGS").map(PathBuf::from));
static FIRST_PANIC: Mutex<Option<Panic>> = Mutex::new(None);

struct Panic {
    place: String,
    report: String,
}

/// Keeps the shortest input for each place that panics.
pub fn run(input: &[u8], test: impl FnOnce()) -> Corpus {
    let Some(folder) = &*FINDINGS else {
        test();
        return Corpus::Keep;
    };
    static HOOK: Once = Once::new();
    HOOK.call_once(|| panic::set_hook(Box::new(note)));
    let start = processor_time();
    let _ = panic::catch_unwind(AssertUnwindSafe(test));
    let Some(Panic { place, report }) = FIRST_PANIC.lock().unwrap().take() else {
        return if processor_time() - start < SLOW { Corpus::Keep } else { Corpus::Reject };
    };
    let path = folder.join(format!("panic-{place}"));
    if !path.metadata().is_ok_and(|known| known.len() <= input.len() as u64) {
        std::fs::write(&path, input).unwrap();
        std::fs::write(path.with_extension("txt"), report).unwrap();
    }
    Corpus::Reject
}

fn note(panic: &panic::PanicHookInfo<'_>) {
    let location = panic.location().map(ToString::to_string).unwrap_or_default();
    let place = location.rsplit("/src/").next().unwrap_or_default().replace(['/', ':', '.'], "-");
    FIRST_PANIC.lock().unwrap().get_or_insert(Panic { place, report: format!("{panic}\n") });
}

fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap()
}
