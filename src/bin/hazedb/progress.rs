//! A progress bar on stderr, which shows only on a terminal.

use hazedb::{Progress, Stage};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub fn bar() -> impl FnMut(Progress) + Send {
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    let mut shown = None;
    move |progress| {
        if shown.replace(progress.stage) != Some(progress.stage) {
            let template = match progress.total {
                Some(_) => "{msg:9} {wide_bar} {percent:>3}% {elapsed}",
                None => "{msg:9} {spinner} {human_pos} {elapsed}",
            };
            bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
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
