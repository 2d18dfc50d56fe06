//! The caller's choice of parallelism.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// The threads that a block product may use. The default starts none.
#[derive(Clone, Debug, Default)]
pub struct Threads(Option<Arc<Pool>>);

#[derive(Debug)]
struct Pool {
    threads: ThreadPool,
    lingering: Arc<AtomicUsize>,
}

impl Pool {
    /// Runs parallel work, and keeps the other threads awake for a moment after. The next product
    /// usually follows within microseconds, and waking an idle core can take longer than it does.
    fn run(&self, work: impl FnOnce() + Send) {
        self.threads.install(|| {
            let (leader, others) =
                (rayon::current_thread_index(), self.threads.current_num_threads() - 1);
            if self
                .lingering
                .compare_exchange(0, others, Ordering::Relaxed, Ordering::Relaxed)
                .is_ok()
            {
                let lingering = Arc::clone(&self.lingering);
                rayon::spawn_broadcast(move |context| {
                    if Some(context.index()) != leader {
                        linger();
                        lingering.fetch_sub(1, Ordering::Relaxed);
                    }
                });
            }
            work();
        });
    }
}

fn linger() {
    let mut last_work = Instant::now();
    while last_work.elapsed() < Duration::from_millis(2) {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_work = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}

impl Threads {
    /// Starts a pool of `count` threads, at most one for each core. One thread needs no pool.
    ///
    /// # Errors
    /// If the operating system refuses to start them.
    pub fn new(count: usize) -> std::io::Result<Self> {
        let count = count.min(std::thread::available_parallelism().map_or(1, usize::from));
        if count <= 1 {
            return Ok(Self(None));
        }
        let threads =
            ThreadPoolBuilder::new().num_threads(count).build().map_err(std::io::Error::other)?;
        Ok(Self(Some(Arc::new(Pool { threads, lingering: Arc::default() }))))
    }

    /// How many threads work at once.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |pool| pool.threads.current_num_threads())
    }

    /// Runs `work` inside the pool. Around a series of products, this saves a wake-up for each.
    pub fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.threads.install(work),
            None => work(),
        }
    }

    /// Applies `work` to every item, with its position.
    pub(crate) fn each<A: Send>(&self, items: &mut [A], work: impl Fn(usize, &mut A) + Sync) {
        let work = |(index, item)| work(index, item);
        match &self.0 {
            Some(pool) if items.len() > 1 => {
                pool.run(|| items.par_iter_mut().enumerate().for_each(work))
            }
            _ => items.iter_mut().enumerate().for_each(work),
        }
    }

    /// Applies `work` to the items of two lists in step.
    pub(crate) fn each_pair<A: Send, B: Send>(
        &self,
        left: &mut [A],
        right: &mut [B],
        work: impl Fn(usize, &mut A, &mut B) + Sync,
    ) {
        let work = |(index, (left, right))| work(index, left, right);
        match &self.0 {
            Some(pool) if left.len() > 1 => {
                pool.run(|| left.par_iter_mut().zip(right).enumerate().for_each(work))
            }
            _ => left.iter_mut().zip(right).enumerate().for_each(work),
        }
    }
}
