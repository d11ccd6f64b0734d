//! The tracing span of a call. Without the feature `tracing`, it does nothing.

#[cfg(not(feature = "tracing"))]
pub(super) use silent::Span;
#[cfg(feature = "tracing")]
pub(super) use traced::Span;

#[cfg(feature = "tracing")]
mod traced {
    use core::time::Duration;

    use tracing::Instrument;
    use tracing::field::Empty;

    use crate::ErrorKind;

    pub(crate) struct Span(tracing::Span);

    impl Span {
        pub(crate) fn new(operation: &'static str) -> Self {
            Self(tracing::info_span!(
                target: "yandex_market",
                "call",
                operation,
                attempt = Empty,
                status = Empty,
                trace_id = Empty,
            ))
        }

        pub(crate) fn around<F: Future>(&self, work: F) -> impl Future<Output = F::Output> {
            work.instrument(self.0.clone())
        }

        pub(crate) fn finished(&self, attempt: u32, status: Option<u16>, trace_id: Option<&str>) {
            self.0.record("attempt", attempt);
            self.0.record("status", status);
            self.0.record("trace_id", trace_id);
            tracing::debug!(target: "yandex_market", parent: &self.0, "finished");
        }

        /// Logs a retry. It logs only the error's kind, because the error's text may contain the
        /// reply's body.
        pub(crate) fn retrying(
            &self,
            attempt: u32,
            kind: ErrorKind,
            status: Option<u16>,
            wait: Duration,
        ) {
            tracing::info!(
                target: "yandex_market",
                parent: &self.0,
                attempt,
                ?kind,
                status,
                ?wait,
                "retrying",
            );
        }
    }
}

#[cfg(not(feature = "tracing"))]
mod silent {
    use core::time::Duration;

    use crate::ErrorKind;

    pub(crate) struct Span;

    impl Span {
        pub(crate) fn new(_: &'static str) -> Self {
            Self
        }

        pub(crate) fn around<F: Future>(&self, work: F) -> F {
            work
        }

        pub(crate) fn finished(&self, _: u32, _: Option<u16>, _: Option<&str>) {}

        pub(crate) fn retrying(&self, _: u32, _: ErrorKind, _: Option<u16>, _: Duration) {}
    }
}
