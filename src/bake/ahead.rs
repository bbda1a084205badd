//! Draws references before they are needed, on a second device.
//!
//! A software driver compiles and sets up triangles on one thread, and a bake has serial steps of its own.
//! A second device has a thread of its own, and fills the cores meanwhile. Its pictures are the same.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use crate::error::Result;
use crate::render::{Drawable, Portable, Reference, Renderer};
use crate::scene::{Code, Framing, Scene, View};

struct Order<K> {
    key: K,
    views: Vec<View>,
    framing: Framing,
    answer: Sender<Portable>,
}

/// References that are known by keys.
pub struct Ahead<K> {
    /// Those that have not been begun.
    orders: Arc<Mutex<VecDeque<Order<K>>>>,
    answers: Vec<(K, Receiver<Portable>)>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl<K: Copy + PartialEq + Send + 'static> Ahead<K> {
    /// They are drawn in this order.
    pub fn start(scene: &Scene, wanted: impl IntoIterator<Item = (K, Vec<View>, Framing)>) -> Self {
        let order = |(key, views, framing)| {
            let (answer, receiver) = mpsc::channel();
            (Order { key, views, framing, answer }, (key, receiver))
        };
        let (orders, answers): (VecDeque<_>, _) = wanted.into_iter().map(order).unzip();
        let orders = Arc::new(Mutex::new(orders));
        let (model, shadings, queue) =
            (scene.asset.model.clone(), scene.shadings.clone(), orders.clone());
        let codes = Vec::from_iter(scene.sources.iter().map(|it| Code::plain(&it.wgsl)));
        let thread = thread::spawn(move || {
            let renderer = Renderer::new()?;
            let (mesh, programs) =
                (renderer.upload(&model), renderer.programs(shadings.iter().zip(&codes))?);
            let next = || open(&queue).pop_front();
            while let Some(Order { views, framing, answer, .. }) = next() {
                let reference = Reference::new(
                    &renderer,
                    Drawable { mesh: &mesh, programs: &programs },
                    &views,
                    framing,
                )?;
                let _ = answer.send(reference.download(&renderer)?);
            }
            Ok(())
        });
        Self { orders, answers, thread: Some(thread) }
    }

    /// Waits for one that is being drawn. `None` if it has not been begun or has failed: the caller then
    /// draws it, and meets any fault itself.
    pub fn take(&mut self, key: K) -> Option<Portable> {
        open(&self.orders).retain(|it| it.key != key);
        self.answer(key)
    }

    /// Waits for one, however many are before it.
    pub fn answer(&mut self, key: K) -> Option<Portable> {
        let at = self.answers.iter().position(|(own, _)| *own == key)?;
        self.answers.swap_remove(at).1.recv().ok()
    }
}

impl<K> Ahead<K> {
    /// Begins no more, and waits for the last.
    pub fn stop(&mut self) {
        open(&self.orders).clear();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl<K> Drop for Ahead<K> {
    fn drop(&mut self) {
        self.stop();
    }
}

fn open<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
