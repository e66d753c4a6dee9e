"""Prove a nonlinear control task safe. `__init__.pyi` lists the whole public API.

Each name is imported on first use, so that checking a certificate loads no solver.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
