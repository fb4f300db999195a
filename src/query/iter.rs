//! The iterator over the rows of an answer that is held in memory.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

/// What `for row in &answer` goes through.
pub struct AnswerIter<'a, Answer, Row> {
    answer: &'a Answer,
    unread: Range<usize>,
    row: fn(&'a Answer, usize) -> Row,
}

impl<'a, Answer, Row> AnswerIter<'a, Answer, Row> {
    pub(super) fn new(answer: &'a Answer, len: usize, row: fn(&'a Answer, usize) -> Row) -> Self {
        AnswerIter { answer, unread: 0..len, row }
    }
}

impl<Answer, Row> Iterator for AnswerIter<'_, Answer, Row> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        self.unread.next().map(|index| (self.row)(self.answer, index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.unread.size_hint()
    }
}

impl<Answer, Row> DoubleEndedIterator for AnswerIter<'_, Answer, Row> {
    fn next_back(&mut self) -> Option<Row> {
        self.unread.next_back().map(|index| (self.row)(self.answer, index))
    }
}

impl<Answer, Row> ExactSizeIterator for AnswerIter<'_, Answer, Row> {}

impl<Answer, Row> FusedIterator for AnswerIter<'_, Answer, Row> {}

impl<Answer, Row> fmt::Debug for AnswerIter<'_, Answer, Row> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnswerIter").field("unread", &self.unread).finish_non_exhaustive()
    }
}
