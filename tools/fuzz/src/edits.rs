//! Changes to the pages of a file that leave their checksums valid.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::mutate::NUMBERS;
use crate::notes;

const PAGE: usize = 4096;
const KIND: usize = 8;
const LEVEL: usize = 9;
const META: u8 = 1;
/// Where a meta page's notes start.
const NOTES: usize = 376;

pub const EDIT_BYTES: usize = 8;

static FLOATS: LazyLock<Vec<f64>> =
    LazyLock::new(|| NUMBERS.split(' ').map(|number| number.parse().unwrap()).collect());

/// A file's pages by kind and level, so that a rare kind is chosen as often as a common one.
pub struct Strata(Vec<Vec<usize>>);

impl Strata {
    pub fn of(file: &[u8]) -> Strata {
        let mut strata: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (number, page) in file.chunks(PAGE).enumerate() {
            strata.entry((page[KIND], page[LEVEL])).or_default().push(number);
        }
        Strata(strata.into_values().collect())
    }

    pub fn apply(&self, edit: [u8; EDIT_BYTES], file: &mut [u8]) {
        let [stratum, place, reach, low, high, operation, first, second] = edit;
        let stratum = &self.0[usize::from(stratum) % self.0.len()];
        let number = stratum[usize::from(place) % stratum.len()];
        let operand = u16::from_le_bytes([first, second]);
        let page_count = file.len() / PAGE;
        let pages = file.as_chunks_mut::<PAGE>().0;
        let page = &mut pages[number];
        let used = page.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1).max(32);
        let reach = [32, 96, NOTES, PAGE, PAGE, PAGE][usize::from(reach) % 6].min(used);
        let offset = KIND + usize::from(u16::from_le_bytes([low, high])) % (reach - KIND);
        let is_meta = page[KIND] == META;
        if is_meta && operation % 4 == 3 {
            let notes = notes::invented(u64::from_le_bytes(edit));
            page[NOTES..].fill(0);
            page[NOTES..][..notes.len()].copy_from_slice(notes.as_bytes());
        } else {
            change(page, offset, operation, operand, page_count);
        }
        seal(page, number);
        // A reader would take the other copy.
        if is_meta && number < 2 {
            pages[1 - number] = pages[number];
            seal(&mut pages[1 - number], 1 - number);
        }
    }
}

fn change(page: &mut [u8; PAGE], offset: usize, operation: u8, operand: u16, page_count: usize) {
    let choice = usize::from(operand);
    let float = FLOATS[choice % FLOATS.len()];
    let width = match operation % 10 {
        0 => 1,
        1 | 2 => 4,
        3 | 4 => 8,
        _ => 1 << (operation / 10 % 4),
    };
    let start = offset / width * width;
    let read = |start: usize| {
        let mut bytes = [0; 8];
        bytes[..width].copy_from_slice(&page[start..][..width]);
        u64::from_le_bytes(bytes)
    };
    let largest = u64::MAX >> (64 - 8 * width);
    let value = match operation % 10 {
        0 => operand.into(),
        1 => (choice % (page_count + 2)) as u64,
        2 => (float as f32).to_bits().into(),
        3 | 4 => float.to_bits(),
        5 => read(start) ^ (1 << (choice % (8 * width))),
        6 => read(start).wrapping_add_signed([1, -1, 2, -2, 8, -8][choice % 6]),
        7 => [0, 1, largest, largest - 1, largest / 2, largest / 2 + 1][choice % 6],
        8 => read((start + width * (choice % 9)).saturating_sub(4 * width) % PAGE),
        _ => 0,
    };
    page[start..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
}

fn seal(page: &mut [u8; PAGE], number: usize) {
    page[4..8].copy_from_slice(&(number as u32).to_le_bytes());
    let checksum = crc32fast::hash(&page[4..]);
    page[..4].copy_from_slice(&checksum.to_le_bytes());
}
