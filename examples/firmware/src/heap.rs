//! A small heap that remembers how full it has been.

use core::alloc::{GlobalAlloc, Layout};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use embedded_alloc::LlffHeap;

pub const SIZE: usize = 2048;

struct Watched {
    heap: LlffHeap,
    peak: AtomicUsize,
}

#[global_allocator]
static HEAP: Watched = Watched {
    heap: LlffHeap::empty(),
    peak: AtomicUsize::new(0),
};

// SAFETY: both methods hand their arguments to an allocator that keeps the same contract.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = unsafe { self.heap.alloc(layout) };
        self.peak.fetch_max(self.heap.used(), Relaxed);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { self.heap.dealloc(block, layout) }
    }
}

/// Must come before the first allocation.
pub fn start() {
    let memory = cortex_m::singleton!(: [u8; SIZE] = [0; SIZE]);
    if let Some(memory) = memory {
        // SAFETY: `singleton!` gives this memory out once, and for good.
        unsafe { HEAP.heap.init(memory.as_mut_ptr() as usize, SIZE) }
    }
}

pub fn peak() -> usize {
    HEAP.peak.load(Relaxed)
}
