"""Makes the calls to a service fail, below the clients, so that their own retries take part."""

import contextlib
import enum
import errno
import io
import itertools
import json
import os
import re
import threading
from unittest import mock
from urllib.parse import parse_qs, unquote, urlsplit

import grpc
import requests
from google.api_core import exceptions
from requests.adapters import HTTPAdapter

MESSAGE = "An injected fault"


class Fault(enum.Enum):
    ONCE = "each request fails, and succeeds when it is sent again"
    LOST_ANSWER = "each request succeeds, but is answered only when it is sent again"
    OUTAGE = "the call is answered 503 for good"
    REFUSAL = "the call is answered 403 for good"
    CRASH = "the call succeeds, and nothing after it does"


class InjectedError(Exception):
    def __init__(self, is_refusal=False):
        super().__init__(MESSAGE)
        self.is_refusal = is_refusal


class Faults:
    """Records each kind of call, and fails those that `inject` names."""

    def __init__(self):
        self._lock = threading.Lock()
        self.calls = {}
        self.inject(None)

    def inject(self, fault, call=""):
        """From now on, fails the calls whose name holds `call`."""
        self._fault, self._call, self._failed, self.count = fault, call, set(), 0

    @contextlib.contextmanager
    def around(self, call, request=None):
        """Surrounds the service's handling of a request. It may raise before, or after."""
        name = re.sub(r"[0-9a-f]{32}(_\w+)?|mtcsc-[0-9a-fTZ-]{14,}(?=\.)", "ID", call)
        with self._lock:
            self.calls[name] = True
            fault = self._choose(name, (call, str(request)))
            self.count += fault is not None
        if fault in (Fault.ONCE, Fault.OUTAGE, Fault.REFUSAL):
            raise InjectedError(is_refusal=fault is Fault.REFUSAL)
        yield
        if fault:
            raise InjectedError

    def _choose(self, name, request):
        if self._fault is Fault.CRASH and self.count:
            return Fault.OUTAGE
        if self._call not in name:
            return None
        if self._fault in (Fault.ONCE, Fault.LOST_ANSWER):
            self._failed ^= {request}
            return self._fault if request in self._failed else None
        return self._fault


@contextlib.contextmanager
def impatient_clients():
    """Has Google's and Beam's clients retry at once, and give up after a few tries."""

    def waits(*_, **__):
        return itertools.chain([0, 0], itertools.repeat(10**6))

    with (
        mock.patch("google.api_core.retry.retry_unary.exponential_sleep_generator", waits),
        mock.patch("apache_beam.utils.retry.Clock.sleep"),
        # Before its version 3, the storage client leaves uploads and downloads to this package.
        mock.patch("google.resumable_media.requests._request_helpers.time"),
    ):
        yield


@contextlib.contextmanager
def in_cloud_storage(faults):
    send = HTTPAdapter.send

    def send_or_fail(adapter, request, **settings):
        url = urlsplit(request.url)
        # The client also asks about the bucket itself, in a thread of its own, for its traces.
        if not re.search("/storage/v1/b/[^/]+/o", url.path):
            return send(adapter, request, **settings)
        body = request.body if isinstance(request.body, bytes) else b""
        name = re.search(rb'"name": "(.*?)"', body[:1000])
        subject = name[1].decode() if name else parse_qs(url.query).get("prefix", [""])[0]
        try:
            with faults.around(f"Storage {request.method} {unquote(url.path)} {subject}"):
                return send(adapter, request, **settings)
        except InjectedError as fault:
            response = requests.Response()
            response.request, response.url = request, request.url
            response.status_code = code = 403 if fault.is_refusal else 503
            error = {"code": code, "message": MESSAGE, "errors": [{"message": MESSAGE}]}
            response.raw = io.BytesIO(json.dumps({"error": error}).encode())
            return response

    with mock.patch.object(HTTPAdapter, "send", send_or_fail):
        yield


@contextlib.contextmanager
def in_grpc(faults):
    """Fails the calls on channels that are opened from now on."""
    open_channel = grpc.insecure_channel

    class Interceptor(grpc.UnaryUnaryClientInterceptor):
        def intercept_unary_unary(self, send, details, request):
            try:
                with faults.around(details.method.rpartition("/")[2], request):
                    return send(details, request)
            except InjectedError as fault:
                code = "PERMISSION_DENIED" if fault.is_refusal else "UNAVAILABLE"
                raise exceptions.from_grpc_status(grpc.StatusCode[code], MESSAGE) from None

    def intercepted(*arguments, **keywords):
        return grpc.intercept_channel(open_channel(*arguments, **keywords), Interceptor())

    with mock.patch.object(grpc, "insecure_channel", intercepted):
        yield


@contextlib.contextmanager
def on_disk(faults, folder):
    """Fails the calls that make, rename or remove a file in `folder`."""

    def failing(function):
        def call(*paths, **keywords):
            path = str(paths[function is not open and len(paths) > 1])
            if not path.startswith(str(folder)):
                return function(*paths, **keywords)
            try:
                with faults.around(f"Disk {function.__name__} {path.removeprefix(str(folder))} "):
                    return function(*paths, **keywords)
            except InjectedError as fault:
                raise OSError(
                    errno.EPERM if fault.is_refusal else errno.EIO, MESSAGE, path
                ) from None

        return call

    with (
        mock.patch.multiple(
            os, **{f.__name__: failing(f) for f in (os.link, os.replace, os.remove)}
        ),
        mock.patch("mtcsc.pipelines._io.write.filesystem.open", failing(open), create=True),
    ):
        yield
