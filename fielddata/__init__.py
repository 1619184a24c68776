"""Reading surveys, and the statistics of space-time data.

The public names are listed in ``__init__.pyi`` and imported on first use. Every submodule is private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
