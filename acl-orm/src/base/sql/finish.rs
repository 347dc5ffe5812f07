//! Work on a connection that must not stop halfway.
//!
//! The drivers lose track of a connection when some of their futures are dropped: a transaction
//! stays open in the pool, the wrong savepoint is rolled back, or a MySQL connection waits
//! for ever for the rest of a packet. So such a future is finished in the background instead.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use futures_util::stream::{self, StreamExt};

use super::RawRows;

/// Once it has been polled, `work` runs to its end even if the caller stops waiting.
pub(super) async fn finish<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    Unfinished(Some(Box::pin(work))).await
}

/// The same rows, of which none is left half read.
pub(super) fn finish_each(rows: RawRows) -> RawRows {
    let next = |mut rows: RawRows| finish(async move { Some((rows.next().await?, rows)) });
    stream::unfold(rows, next).fuse().boxed()
}

struct Unfinished<T: Send + 'static>(Option<BoxFuture<'static, T>>);

impl<T: Send + 'static> Future for Unfinished<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let Some(mut work) = self.0.take() else { return Poll::Pending };
        let progress = work.as_mut().poll(context);
        self.0 = progress.is_pending().then_some(work);
        progress
    }
}

impl<T: Send + 'static> Drop for Unfinished<T> {
    fn drop(&mut self) {
        let Some(work) = self.0.take() else { return };
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) => drop(runtime.spawn(work)),
            // The sockets of the other runtimes work on any thread.
            Err(_) => drop(std::thread::Builder::new().spawn(|| futures_executor::block_on(work))),
        }
    }
}
