from .engine.values import UndefinedError as UndefinedError
from .spline import SplineCorrelogram as SplineCorrelogram
from .spline import spline_correlogram as spline_correlogram
from .summaries import Estimate as Estimate
from .trough import TroughTest as TroughTest
