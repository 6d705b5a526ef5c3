"""Any problem on a small device: a classical search whose every move is a window's circuit."""

from feasvqc._results.hybrid import HybridResult
from feasvqc.hybrid._plan import HybridPlan
from feasvqc.hybrid._solve import plan, solve

__all__ = ["HybridPlan", "HybridResult", "plan", "solve"]
