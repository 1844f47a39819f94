//! A short list that is `Copy`, as everything in a [`Summary`](crate::Summary) must be.

const CAPACITY: usize = 24;

/// The first items of a list. A headline has no room for more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Few<T>([Option<T>; CAPACITY]);

impl<T: Copy> Few<T> {
    pub(crate) fn iter(&self) -> impl Iterator<Item = T> {
        self.0.iter().map_while(|item| *item)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0[0].is_none()
    }
}

impl<T: Copy> Default for Few<T> {
    fn default() -> Self {
        Self([None; CAPACITY])
    }
}

impl<T> FromIterator<T> for Few<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut items = items.into_iter().fuse();
        Self(std::array::from_fn(|_| items.next()))
    }
}
