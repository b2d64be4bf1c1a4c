"""The steps of fractile advice, and its words."""

from hcr._fractile.advice import CAUTIONS, QUOTA_LABELS, RISK_LABELS, Judged, decide, refit_doubt
from hcr._fractile.factor import in_arrays

__all__ = [
    "CAUTIONS",
    "QUOTA_LABELS",
    "RISK_LABELS",
    "Judged",
    "decide",
    "in_arrays",
    "refit_doubt",
]
