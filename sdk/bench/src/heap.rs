//! Wraps the system's allocator, so that `watch` can count the allocations of the current thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub allocations: u64,
    pub peak_bytes: i64,
    live_bytes: i64,
}

thread_local! {
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Allocates and frees one large block. Until that happens, glibc returns memory to the kernel
/// after each decoded reply. The resulting page faults would count as decoding time.
pub fn settle() {
    drop(std::hint::black_box(vec![0_u8; 16 << 20]));
}

pub fn watch<T>(work: impl FnOnce() -> T) -> Usage {
    USAGE.set(Some(Usage::default()));
    let _result = std::hint::black_box(work());
    USAGE.take().unwrap_or_default()
}

fn note(freed: usize, taken: usize) {
    if let Some(mut usage) = USAGE.get() {
        usage.allocations += u64::from(taken > 0);
        usage.live_bytes += taken as i64 - freed as i64;
        usage.peak_bytes = usage.peak_bytes.max(usage.live_bytes);
        USAGE.set(Some(usage));
    }
}

struct Counting;

#[global_allocator]
static HEAP: Counting = Counting;

// SAFETY: each method hands its arguments to `System`, and `note` does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(0, layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note(layout.size(), 0);
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(layout.size(), size);
        unsafe { System.realloc(block, layout, size) }
    }
}
