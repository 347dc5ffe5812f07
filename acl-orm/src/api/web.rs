//! axum: the guarded connection as an extractor, and errors as responses.

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use crate::api::connection::Connection;
use crate::base::error::{Error, Result};

/// Says whom a request is from. Implement it for a router's state, and its handlers can take a
/// [`Connection`] as an argument.
pub trait Identify: Send + Sync {
    /// The connection of the request's user. For a visitor who has not logged in, return
    /// [`Acl::connect_anonymous`](crate::Acl::connect_anonymous) to let them in, or
    /// [`Error::Unauthenticated`] to answer 401.
    fn connection(&self, request: &Parts) -> impl Future<Output = Result<Connection>> + Send;
}

impl<S: Identify> FromRequestParts<S> for Connection {
    type Rejection = Error;

    async fn from_request_parts(request: &mut Parts, state: &S) -> Result<Self> {
        state.connection(request).await.map_err(|error| match error {
            // A session can outlive its user.
            Error::NotFound(_) => Error::Unauthenticated("the user is unknown".to_owned()),
            other => other,
        })
    }
}

impl Error {
    /// The HTTP status that stands for this error.
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Unauthenticated(_) => StatusCode::UNAUTHORIZED,
            Self::Denied(_) => StatusCode::FORBIDDEN,
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::Conflict(_) => StatusCode::CONFLICT,
            Self::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Self::Contended(_) | Self::Aborted(_) | Self::Unavailable(_) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Self::Unsupported(_) | Self::Schema(_) | Self::Database(_) => {
                StatusCode::INTERNAL_SERVER_ERROR
            }
        }
    }

    /// What a client may be told. A failure of the server is logged and not told.
    pub fn for_client(&self) -> String {
        match self {
            Self::Contended(_) | Self::Aborted(_) => "the database is busy; try again".to_owned(),
            Self::Unavailable(_) => {
                tracing::error!(target: "acl", error = %self, "a request failed");
                "the database is unavailable; try again later".to_owned()
            }
            _ if self.status().is_server_error() => {
                tracing::error!(target: "acl", error = %self, "a request failed");
                "the server failed; its log says why".to_owned()
            }
            _ => self.to_string(),
        }
    }
}

/// Plain text. Every 404 is the same, whether the row is hidden or missing.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let text = if self.is_not_found() { "not found".to_owned() } else { self.for_client() };
        (self.status(), text).into_response()
    }
}
