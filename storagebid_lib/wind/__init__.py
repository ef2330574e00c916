"""Wind: from a record of speeds to days of turbine output."""

from .days import autocorrelation, observed_days, sample_days
from .turbine import TurbineCurve

__all__ = ["TurbineCurve", "autocorrelation", "observed_days", "sample_days"]
