"""Puts the errors of Google's clients in the user's terms."""

import contextlib
from collections.abc import Iterator

from google.api_core.exceptions import GoogleAPIError, RetryError
from google.auth.exceptions import GoogleAuthError
from requests import RequestException

from mtcsc.pipelines._io.errors import ServiceError, UnavailableError

# A refusal that is about the caller's token or its timing, and not about what it asked for.
_PASSING_STATUSES = (401, 408, 429)


@contextlib.contextmanager
def explained(failure: str, refusal: type[Exception] = ServiceError) -> Iterator[None]:
    """Raises `refusal` if the service refuses a call, and `UnavailableError` if it cannot answer.

    Args:
        failure: The start of the message, such as "gs://bucket/a.csv cannot be read".
    """
    try:
        yield
    except (GoogleAPIError, GoogleAuthError, RequestException, ConnectionError) as error:
        cause = (error.cause or error) if isinstance(error, RetryError) else error
        status = getattr(cause, "code", None) or 0
        text = " ".join(f"{failure}: {_description(cause)}".split()).rstrip(".")
        if cause is error and 400 <= status < 500 and status not in _PASSING_STATUSES:
            raise refusal(text) from error
        is_token = status == 401 or isinstance(cause, GoogleAuthError)
        remedy = "Check the credentials." if is_token else "Try again later."
        raise UnavailableError(f"{text}. {remedy}") from error


def _description(error: BaseException) -> str:
    """Returns the service's own words, without the request that the client puts before them."""
    details = [each for each in getattr(error, "errors", ()) if isinstance(each, dict)]
    messages = list(dict.fromkeys(filter(None, (each.get("message") for each in details))))
    # A load job gives an error for each of many bad rows.
    text = " ".join(messages[:3]) or getattr(error, "message", None) or str(error)
    status = getattr(error, "code", None)
    # Uploads and downloads leave the service's words in the response.
    if not messages and (response := getattr(error, "response", None)) is not None:
        with contextlib.suppress(AttributeError, LookupError, TypeError, ValueError):
            text, status = response.json()["error"]["message"], response.status_code
    return f"{int(status)} {text}" if status else text
