//! A part of a long sorted list, found without sorting the rest.

/// The part that is wanted.
#[derive(Clone, Copy)]
pub struct Window {
    pub offset: usize,
    pub limit: usize,
    pub descending: bool,
}

/// That part, and the length of the whole list.
pub struct Slice<T> {
    pub total: usize,
    pub items: Vec<T>,
}

impl Window {
    /// Items with the same key are in their own order.
    pub(crate) fn of<T: Ord + Copy>(self, mut keyed: Vec<(u32, T)>) -> Slice<T> {
        let total = keyed.len();
        let (start, end) = (self.offset.min(total), self.offset.saturating_add(self.limit).min(total));
        let (start, end) = if self.descending { (total - end, total - start) } else { (start, end) };
        if end < total {
            keyed.select_nth_unstable(end);
        }
        if 0 < start && start < end {
            keyed[..end].select_nth_unstable(start);
        }
        keyed[start..end].sort_unstable();
        let mut items: Vec<T> = keyed[start..end].iter().map(|(_, item)| *item).collect();
        if self.descending {
            items.reverse();
        }
        Slice { total, items }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_window_is_that_part_of_the_sorted_list() {
        let keyed: Vec<(u32, u32)> = (0..23).map(|item| (item * 7 % 5, item)).collect();
        for descending in [false, true] {
            let mut sorted = keyed.clone();
            sorted.sort_by(|a, b| if descending { b.cmp(a) } else { a.cmp(b) });
            for (offset, limit) in (0..26).flat_map(|offset| [0, 1, 5, usize::MAX].map(|limit| (offset, limit))) {
                let slice = Window { offset, limit, descending }.of(keyed.clone());
                let expected: Vec<u32> = sorted.iter().skip(offset).take(limit).map(|(_, item)| *item).collect();
                assert_eq!((slice.total, slice.items), (23, expected));
            }
        }
    }
}
