//! Runs the async reqwest transport on a tokio runtime, so that a blocking program can use it.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use yandex_market::{
    AsyncTransport, Request, ReqwestTransport, Response, Transport, TransportError,
};

use crate::Failure;
use crate::connection::AnyTransport;

struct OnRuntime {
    transport: ReqwestTransport,
    runtime: Runtime,
}

pub(crate) fn reqwest(timeout: Duration) -> Result<AnyTransport, Failure> {
    let runtime = Builder::new_current_thread().enable_all().build();
    Ok(Arc::new(OnRuntime {
        transport: ReqwestTransport::new().with_timeout(timeout),
        runtime: runtime
            .map_err(|error| Failure::new(1, format!("could not start tokio: {error}")))?,
    }))
}

impl Transport for OnRuntime {
    fn send(&self, request: Request) -> Result<Response, TransportError> {
        self.runtime.block_on(self.transport.send(request))
    }

    fn download(
        &self,
        request: Request,
        mut file: &mut dyn Write,
    ) -> Result<Response, TransportError> {
        self.runtime
            .block_on(self.transport.download(request, &mut file))
    }
}
