//! A small read-only HTTP server, for pages that are made when asked for.

use crate::guard::Guard;
use hyper::header::{ACCEPT, ALLOW, CACHE_CONTROL, CONTENT_TYPE};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use statefleet_diagnostics::Diagnostic;
use statefleet_verify::network::{Socket, TlsAcceptor, bind};
use std::future::ready;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;
use tokio_stream::StreamExt;

/// With these two limits, no caller can take the file descriptors that a run needs.
const MOST_CONNECTIONS: usize = 32;
const CONNECTION_TIME: Duration = Duration::from_secs(10);

pub struct Page {
    pub content_type: &'static str,
    pub body: String,
}

/// Serves until the process ends. `pages` is given a path and the `Accept` header.
pub async fn serve(
    address: &str,
    guard: Guard,
    tls: Option<TlsAcceptor>,
    pages: impl Fn(&str, &str) -> Option<Page> + Clone + Send + 'static,
) -> Result<SocketAddr, Diagnostic> {
    let (bound, mut incoming) = bind(address).await?;
    let permits = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    tokio::spawn(async move {
        while let Ok(permit) = permits.clone().acquire_owned().await
            && let Some(Ok(connection)) = incoming.next().await
        {
            let (guard, tls, pages) = (guard.clone(), tls.clone(), pages.clone());
            let service = service_fn(move |request| ready(answer(&request, &guard, &pages)));
            let served = async move {
                let stream: Box<dyn Socket> = match tls {
                    Some(tls) => Box::new(tls.accept(connection).await.ok()?),
                    None => Box::new(connection),
                };
                let mut server = http1::Builder::new();
                server.keep_alive(false);
                let serving = server.serve_connection(TokioIo::new(stream), service);
                serving.await.ok()
            };
            tokio::spawn(async move {
                drop(tokio::time::timeout(CONNECTION_TIME, served).await);
                drop(permit);
            });
        }
    });
    Ok(bound)
}

fn answer<B>(
    request: &Request<B>,
    guard: &Guard,
    pages: impl Fn(&str, &str) -> Option<Page>,
) -> hyper::http::Result<Response<String>> {
    if let Some(rejection) = guard.rejection(request.headers()) {
        return rejection;
    }
    let response = Response::builder().header(CACHE_CONTROL, "no-store");
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        let rejection = response.status(StatusCode::METHOD_NOT_ALLOWED);
        return rejection.header(ALLOW, "GET, HEAD").body(String::new());
    }
    let accepted = request
        .headers()
        .get_all(ACCEPT)
        .iter()
        .filter_map(|value| value.to_str().ok());
    match pages(request.uri().path(), &Vec::from_iter(accepted).join(",")) {
        Some(Page { content_type, body }) => response.header(CONTENT_TYPE, content_type).body(body),
        None => response.status(StatusCode::NOT_FOUND).body(String::new()),
    }
}
