//! Progress on stderr, which shows only on a terminal.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use hazedb::{Progress, Stage};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use parking_lot::Mutex;

/// Queries that take less than this show nothing.
const QUIET_TIME: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

const BAR: &str = "{msg:9} {wide_bar} {percent:>3}% {elapsed}";
const COUNTER: &str = "{msg:9} {spinner} {human_pos} {elapsed}";
const SPINNER: &str = "{msg:9} {spinner} {elapsed}";

/// The bar that is on the terminal, which must make way for any note.
static SHOWN: Mutex<Option<indicatif::WeakProgressBar>> = Mutex::new(None);

/// Prints something to stderr without mixing it with a bar.
pub fn suspended(print: impl FnOnce()) {
    let shown = SHOWN.lock().as_ref().and_then(|bar| bar.upgrade());
    match shown {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

fn new_bar(target: ProgressDrawTarget) -> ProgressBar {
    let bar = ProgressBar::with_draw_target(None, target).with_finish(ProgressFinish::AndClear);
    *SHOWN.lock() = Some(bar.downgrade());
    bar
}

fn set_style(bar: &ProgressBar, template: &str) {
    bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
}

/// Shows the stages of a build or an insert.
pub fn bar() -> impl FnMut(Progress) + Send {
    let bar = new_bar(ProgressDrawTarget::stderr());
    let mut shown = None;
    move |progress| {
        if shown.replace(progress.stage) != Some(progress.stage) {
            set_style(&bar, if progress.total.is_some() { BAR } else { COUNTER });
            bar.set_length(progress.total.unwrap_or(u64::MAX));
            bar.set_message(match progress.stage {
                Stage::Reading => "reading",
                Stage::Encoding => "encoding",
                Stage::Removing => "removing",
                _ => "writing",
            });
        }
        bar.set_position(progress.done);
    }
}

/// Shows how many of several queries are done, or how far a single one has come.
pub struct QueryProgress {
    bar: ProgressBar,
    /// Whether the bar counts queries.
    has_several: Arc<Mutex<bool>>,
    /// Dropping it tells the thread that waits to show the bar that there is no need.
    waiting: Mutex<Option<mpsc::Sender<()>>>,
}

impl QueryProgress {
    pub fn new() -> QueryProgress {
        let bar = new_bar(ProgressDrawTarget::hidden()).with_message("querying");
        set_style(&bar, SPINNER);
        QueryProgress { bar, has_several: Arc::default(), waiting: Mutex::new(None) }
    }

    pub fn of_one_query(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let bar = self.bar.clone();
        let has_several = Arc::clone(&self.has_several);
        move |progress| {
            let Some(total) = progress.total.filter(|_| !*has_several.lock()) else { return };
            if bar.length() != Some(total) {
                bar.set_length(total);
                set_style(&bar, BAR);
            }
            bar.set_position(progress.done);
        }
    }

    pub fn start(&self, queries: usize) {
        if queries > 1 {
            *self.has_several.lock() = true;
            self.bar.set_length(queries as u64);
            set_style(&self.bar, BAR);
        }
        if ProgressDrawTarget::stderr().is_hidden() {
            return;
        }
        let (sender, receiver) = mpsc::channel();
        *self.waiting.lock() = Some(sender);
        let bar = self.bar.clone();
        // Without a thread there is no bar, which costs nothing else.
        let _ = std::thread::Builder::new().spawn(move || {
            if receiver.recv_timeout(QUIET_TIME) == Err(mpsc::RecvTimeoutError::Timeout)
                && !bar.is_finished()
            {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(TICK);
            }
        });
    }

    pub fn query_is_done(&self) {
        if *self.has_several.lock() {
            self.bar.inc(1);
        }
    }

    /// Takes the bar off the terminal for good.
    pub fn stop(&self) {
        self.waiting.lock().take();
        self.bar.finish_and_clear();
    }
}

impl Drop for QueryProgress {
    fn drop(&mut self) {
        self.stop();
    }
}
