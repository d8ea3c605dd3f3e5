"""Logging saved results to MLflow, which is only ever imported in a separate process."""

from vcdyn.tracking.logbook import Logged, check_uri, log_folder, log_record, print_logged, warm_up
from vcdyn.tracking.record import Record
from vcdyn.tracking.store import TrackingError

__all__ = [
    "Logged",
    "Record",
    "TrackingError",
    "check_uri",
    "log_folder",
    "log_record",
    "print_logged",
    "warm_up",
]
