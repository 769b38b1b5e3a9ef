//! Work on many threads with the feature `rayon`, and on one without it.

use alloc::vec::Vec;
use core::ops::ControlFlow;

#[cfg(feature = "rayon")]
pub use core::marker::Sync as Shareable;

/// `Sync`, where there are threads.
#[cfg(not(feature = "rayon"))]
pub trait Shareable {}

#[cfg(not(feature = "rayon"))]
impl<T: ?Sized> Shareable for T {}

pub fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    1
}

/// The results of `count` jobs, in order.
pub fn in_parallel<R: Send>(count: usize, job: impl Fn(usize) -> R + Shareable) -> Vec<R> {
    #[cfg(feature = "rayon")]
    {
        use rayon::prelude::*;
        // Jobs differ too much in length to be dealt out in runs.
        (0..count).into_par_iter().with_max_len(1).map(&job).collect()
    }
    #[cfg(not(feature = "rayon"))]
    (0..count).map(job).collect()
}

#[cfg(feature = "rayon")]
type Lock<T> = std::sync::Mutex<T>;
#[cfg(not(feature = "rayon"))]
type Lock<T> = core::cell::RefCell<T>;

/// The progress that jobs make, and the user's callback, which is not called again after it has cancelled.
pub struct Reporter<P, W>(Lock<(P, Option<W>)>);

impl<P: Copy, W: FnMut(P) -> ControlFlow<()>> Reporter<P, W> {
    pub fn new(progress: P, watch: W) -> Self {
        Self(Lock::new((progress, Some(watch))))
    }

    pub fn report(&self, change: impl FnOnce(&mut P)) {
        let (progress, watch) = &mut *self.lock();
        change(progress);
        watch.take_if(|watch| watch(*progress).is_break());
    }

    pub fn has_cancelled(&self) -> bool {
        self.lock().1.is_none()
    }

    fn lock(&self) -> impl core::ops::DerefMut<Target = (P, Option<W>)> {
        #[cfg(feature = "rayon")]
        return self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        #[cfg(not(feature = "rayon"))]
        self.0.borrow_mut()
    }
}
