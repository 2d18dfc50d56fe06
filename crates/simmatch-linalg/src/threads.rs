//! The caller's choice of parallelism.

use std::collections::VecDeque;
use std::panic::RefUnwindSafe;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// The threads that a block product may use. The default starts none.
///
/// Threads do not survive a fork, so in a forked process the caller's own thread does all the work.
#[derive(Clone, Debug, Default)]
pub struct Threads(Option<Arc<Pool>>);

#[derive(Debug)]
struct Pool {
    threads: ThreadPool,
    lingering: Arc<AtomicUsize>,
    /// The process that started them.
    process: u32,
}

// rayon passes a task's panic on to the caller and leaves the pool usable. Saying so keeps every type
// that holds threads usable in `catch_unwind`.
impl RefUnwindSafe for Pool {}

impl Pool {
    /// Runs `work` once for each thread, and keeps them awake for a moment after. The next product
    /// usually follows within microseconds, and waking an idle core can take longer than it does.
    fn run(&self, work: impl Fn() + Sync) {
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
            rayon::scope(|scope| {
                (0..others).for_each(|_| scope.spawn(|_| work()));
                work();
            });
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
        Ok(Self(Some(Arc::new(Pool {
            threads,
            lingering: Arc::default(),
            process: std::process::id(),
        }))))
    }

    /// How many threads a program should use unless it is told: one for each core that the process
    /// may run on, and at most `OMP_NUM_THREADS`.
    pub fn default_count() -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // OpenMP takes a list, with a number for each level of nesting.
        let setting = std::env::var("OMP_NUM_THREADS").unwrap_or_default();
        let limit = setting.split(',').next().and_then(|first| first.trim().parse().ok());
        limit.filter(|&limit| limit > 0).map_or(cores, |limit| cores.min(limit))
    }

    /// How many threads work at once.
    pub fn count(&self) -> usize {
        self.pool().map_or(1, |pool| pool.threads.current_num_threads())
    }

    /// Runs `work` inside the pool. Around a series of products, this saves a wake-up for each.
    pub fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match self.pool() {
            Some(pool) => pool.threads.install(work),
            None => work(),
        }
    }

    fn pool(&self) -> Option<&Pool> {
        self.0.as_deref().filter(|pool| pool.process == std::process::id())
    }

    /// Applies `work` to every item, with its position.
    pub fn each<A: Send>(&self, items: &mut [A], work: impl Fn(usize, &mut A) + Sync) {
        self.share_out(items.iter_mut().enumerate(), |(index, item)| work(index, item));
    }

    /// Applies `work` to the items of two lists in step.
    pub(crate) fn each_pair<A: Send, B: Send>(
        &self,
        left: &mut [A],
        right: &mut [B],
        work: impl Fn(usize, &mut A, &mut B) + Sync,
    ) {
        self.share_out(left.iter_mut().zip(right).enumerate(), |(index, (left, right))| {
            work(index, left, right)
        });
    }

    /// Each thread always starts on the same run of the items, so a panel stays in one core's cache.
    /// One that finishes early helps the others from the far end of theirs.
    fn share_out<I: Send>(
        &self,
        mut items: impl ExactSizeIterator<Item = I>,
        work: impl Fn(I) + Sync,
    ) {
        let Some(pool) = self.pool().filter(|_| items.len() > 1) else {
            return items.for_each(work);
        };
        let share = items.len().div_ceil(self.count());
        let shares: Vec<Mutex<VecDeque<I>>> =
            (0..self.count()).map(|_| Mutex::new(items.by_ref().take(share).collect())).collect();
        let queue = |thread: usize| shares[thread].lock().unwrap_or_else(PoisonError::into_inner);
        pool.run(|| {
            let own = rayon::current_thread_index().unwrap_or(0);
            std::iter::from_fn(|| queue(own).pop_front()).for_each(&work);
            for other in 0..shares.len() {
                std::iter::from_fn(|| queue(other).pop_back()).for_each(&work);
            }
        });
    }
}
