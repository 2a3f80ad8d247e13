"""The errors of a service, for which neither the call nor the input is to blame."""


class ServiceError(Exception):
    """A service refused a call, or a job's output could not be put in place."""


class UnavailableError(ServiceError):
    """A service failed in a way that may pass, for longer than its client retries."""
