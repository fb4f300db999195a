//! Mutations of whole words, numbers and lines, which mostly leave an input well formed.

use std::ops::Range;
use std::sync::LazyLock;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// Numbers at and just beyond the limits of types, coordinates and angles.
pub const NUMBERS: &str = "0 -0 1 -1 2 3 0.5 0.1 0.999999999999 1.001 5 45 60 89.5 89.999999999 \
    90 -90 90.000001 100 179.999999999 180 -180 270 360 -360 361 255 256 1024 9999 65535 65536 \
    6378137 2e7 -2e7 1e9 2147483648 4294967295 1e15 -1e15 9007199254740993 9223372036854775807 \
    -9223372036854775808 18446744073709551616 3e38 1e39 1e154 1e300 1.7e308 -1.7e308 1e999 1e-5 \
    1e-9 1e-16 1e-45 1e-100 1e-200 5e-324 inf -inf NaN";

/// The lines of the file that `FUZZ_WORDS` names.
static WORDS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let words = std::env::var_os("FUZZ_WORDS").map(|path| std::fs::read_to_string(path).unwrap());
    words.unwrap_or_default().lines().map(str::to_owned).collect()
});

pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let rng = &mut Pcg64::seed_from_u64(seed.into());
    let mut bytes = data[..size].to_vec();
    if rng.random_bool(0.3) || change(rng, &mut bytes).is_none() || bytes.len() > max_size {
        return libfuzzer_sys::fuzzer_mutate(data, size, max_size);
    }
    data[..bytes.len()].copy_from_slice(&bytes);
    bytes.len()
}

fn change(rng: &mut Pcg64, bytes: &mut Vec<u8>) -> Option<()> {
    let tokens = runs(bytes, |byte| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte));
    let token = tokens.choose(rng)?.clone();
    let other = tokens.choose(rng)?.clone();
    let line = runs(bytes, |byte| byte != b'\n').choose(rng)?.clone();
    let stretch = token.start.min(other.start)..token.start.max(other.start);
    let number = *Vec::from_iter(NUMBERS.split(' ')).choose(rng)?;
    let (old, new): (Range<usize>, Vec<u8>) = match rng.random_range(0..16) {
        0..5 => {
            let is_number = |token: &Range<usize>| bytes[token.end - 1].is_ascii_digit();
            let numbers: Vec<_> = tokens.into_iter().filter(is_number).collect();
            (numbers.choose(rng)?.clone(), number.into())
        }
        5 | 6 => (binary_number(rng, bytes)?, number.parse::<f64>().ok()?.to_le_bytes().into()),
        7 | 8 => (token, WORDS.choose(rng)?.as_str().into()),
        9 => (token.start..token.start, format!("{} ", WORDS.choose(rng)?).into()),
        10 => (0..0, format!("{}\n", WORDS.choose(rng)?).into()),
        11 => (token, bytes[other].to_vec()),
        12 => ([token, stretch, line].choose(rng)?.clone(), Vec::new()),
        13 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
        14 => (stretch.clone(), bytes[stretch].repeat(*[2, 2, 3, 9, 33, 300].choose(rng)?)),
        _ => (token.clone(), [b"(", &bytes[token], b")"].concat()),
    };
    bytes.splice(old, new);
    Some(())
}

fn runs(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    let mut start = 0;
    for run in bytes.split(|&byte| !belongs(byte)) {
        if !run.is_empty() {
            runs.push(start..start + run.len());
        }
        start += run.len() + 1;
    }
    runs
}

/// Eight bytes that look like a coordinate and not like text.
fn binary_number(rng: &mut Pcg64, bytes: &[u8]) -> Option<Range<usize>> {
    let is_coordinate = |start: &usize| {
        let word = *bytes[*start..].first_chunk().unwrap();
        word.contains(&0) && (0.01..1e8).contains(&f64::from_le_bytes(word).abs())
    };
    let starts: Vec<usize> = (0..bytes.len().saturating_sub(7)).filter(is_coordinate).collect();
    starts.choose(rng).map(|&start| start..start + 8)
}
