//! A small heap that records its peak usage.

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

// SAFETY: both methods pass their arguments to another `GlobalAlloc`, which has the same contract.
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

/// Initializes the heap. Call this before the first allocation.
pub fn start() {
    let memory = cortex_m::singleton!(: [u8; SIZE] = [0; SIZE]);
    if let Some(memory) = memory {
        // SAFETY: `singleton!` returns this memory only once, and the memory is never freed.
        unsafe { HEAP.heap.init(memory.as_mut_ptr() as usize, SIZE) }
    }
}

pub fn peak() -> usize {
    HEAP.peak.load(Relaxed)
}
