//! An item of a tiling, and how it is kept: its corners, its payload's length, and the payload padded
//! to a whole word.

#[derive(Clone, Copy)]
pub(crate) struct Tile<'a> {
    /// Its box: the low corner, then the high one.
    pub corners: &'a [f32],
    pub payload: &'a [u8],
}

impl<'a> Tile<'a> {
    #[inline]
    pub(super) fn at_start_of(words: &'a [u32], axes: usize) -> Tile<'a> {
        let (corners, rest) = words.split_at(2 * axes);
        let payload: &[u8] = bytemuck::cast_slice(&rest[1..]);
        Tile { corners: bytemuck::cast_slice(corners), payload: &payload[..rest[0] as usize] }
    }

    pub(super) fn all_in(mut words: &'a [u32], axes: usize) -> impl Iterator<Item = Tile<'a>> {
        std::iter::from_fn(move || {
            if words.is_empty() {
                return None;
            }
            let tile = Tile::at_start_of(words, axes);
            words = &words[tile.words()..];
            Some(tile)
        })
    }

    #[inline]
    pub(super) fn words(self) -> usize {
        self.corners.len() + 1 + self.payload.len().div_ceil(size_of::<u32>())
    }

    /// Twice the middle of its box along an axis.
    #[inline]
    pub(super) fn place(self, axis: usize) -> f32 {
        self.corners[axis] + self.corners[self.corners.len() / 2 + axis]
    }

    #[inline]
    pub(super) fn append_to(self, words: &mut Vec<u32>) {
        words.extend(self.corners.iter().map(|corner| corner.to_bits()));
        words.push(self.payload.len() as u32);
        let (whole_words, rest) = self.payload.as_chunks();
        words.extend(whole_words.iter().map(|&word| u32::from_ne_bytes(word)));
        if !rest.is_empty() {
            let mut last = [0; size_of::<u32>()];
            last[..rest.len()].copy_from_slice(rest);
            words.push(u32::from_ne_bytes(last));
        }
    }
}
