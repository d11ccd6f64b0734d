//! Implements the transport traits for pointers to transports.
//!
//! There can't be one impl for all references or all boxes. A reference to a closure, or a boxed
//! closure, implements `Fn` too. So a blanket impl would overlap the impl for closures. Each
//! transport therefore declares its own impls, with `forward_transport!`.

use alloc::boxed::Box;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
#[cfg(feature = "std")]
use std::io::Write;

use crate::{AsyncTransport, Request, Response, Transport, TransportError};

macro_rules! blocking {
    ($([$($generics:tt)*] $pointer:ty),* $(,)?) => {$(
        impl<$($generics)*> Transport for $pointer {
            fn send(&self, request: Request) -> Result<Response, TransportError> {
                (**self).send(request)
            }

            #[cfg(feature = "std")]
            fn download(&self, request: Request, file: &mut dyn Write) -> Result<Response, TransportError> {
                (**self).download(request, file)
            }
        }
    )*};
}

#[cfg(target_has_atomic = "ptr")]
blocking!([T: Transport + ?Sized] Arc<T>);

blocking! {
    [] Box<dyn Transport + '_>,
    [] Box<dyn Transport + Send + '_>,
    [] Box<dyn Transport + Send + Sync + '_>,
    [] &(dyn Transport + '_),
    [] &(dyn Transport + Send + '_),
    [] &(dyn Transport + Sync + '_),
    [] &(dyn Transport + Send + Sync + '_),
}

#[cfg(target_has_atomic = "ptr")]
impl<T: AsyncTransport> AsyncTransport for Arc<T> {
    fn send(&self, request: Request) -> impl Future<Output = Result<Response, TransportError>> {
        T::send(self, request)
    }

    #[cfg(feature = "std")]
    fn download<W: Write>(
        &self,
        request: Request,
        file: &mut W,
    ) -> impl Future<Output = Result<Response, TransportError>> {
        T::download(self, request, file)
    }
}

/// Implements the transport traits for `&T` and `Box<T>`, where `T` is a transport in your crate.
/// `Arc<T>` needs no macro. List the traits that `T` implements. If `T` is generic, put its
/// parameters in square brackets before the traits. Needs the feature `std`.
///
/// ```
/// use yandex_market_core::{Request, Response, Transport, TransportError, forward_transport};
///
/// struct Canned(&'static str);
///
/// impl Transport for Canned {
///     fn send(&self, _: Request) -> Result<Response, TransportError> {
///         Ok(Response::new(200, self.0))
///     }
/// }
///
/// forward_transport!(Transport for Canned);
///
/// fn takes(_: impl Transport) {}
/// takes(&Canned("{}"));
/// ```
#[cfg(feature = "std")]
#[macro_export]
macro_rules! forward_transport {
    (@Transport [$($generics:tt)*] $pointer:ty) => {
        impl<$($generics)*> $crate::Transport for $pointer {
            fn send(&self, request: $crate::Request) -> ::core::result::Result<$crate::Response, $crate::TransportError> {
                $crate::Transport::send(&**self, request)
            }

            fn download(
                &self,
                request: $crate::Request,
                file: &mut dyn ::std::io::Write,
            ) -> ::core::result::Result<$crate::Response, $crate::TransportError> {
                $crate::Transport::download(&**self, request, file)
            }
        }
    };
    (@AsyncTransport [$($generics:tt)*] $pointer:ty) => {
        impl<$($generics)*> $crate::AsyncTransport for $pointer {
            async fn send(&self, request: $crate::Request) -> ::core::result::Result<$crate::Response, $crate::TransportError> {
                $crate::AsyncTransport::send(&**self, request).await
            }

            async fn download<W: ::std::io::Write>(
                &self,
                request: $crate::Request,
                file: &mut W,
            ) -> ::core::result::Result<$crate::Response, $crate::TransportError> {
                $crate::AsyncTransport::download(&**self, request, file).await
            }
        }
    };
    (@SendTransport [$($generics:tt)*] $pointer:ty) => {
        impl<$($generics)*> $crate::SendTransport for $pointer {
            async fn exchange(&self, request: $crate::Request) -> ::core::result::Result<$crate::Response, $crate::TransportError> {
                $crate::SendTransport::exchange(&**self, request).await
            }

            async fn open(&self, request: $crate::Request) -> ::core::result::Result<$crate::Download, $crate::TransportError> {
                $crate::SendTransport::open(&**self, request).await
            }
        }
    };
    ($($trait:ident),+ for $transport:ty) => {
        $crate::forward_transport!([] $($trait),+ for $transport);
    };
    ($generics:tt $($trait:ident),+ for $transport:ty) => {$(
        $crate::forward_transport!(@$trait $generics &$transport);
        $crate::forward_transport!(@$trait $generics ::std::boxed::Box<$transport>);
    )+};
}
