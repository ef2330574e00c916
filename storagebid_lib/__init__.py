"""Models of how energy storage earns money in electricity markets.

The names in ``__all__`` are stable. Each loads on first use, so the command line starts without
waiting for Pyomo.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Battery": "battery",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Microgrid": "microgrid",
    "SolverError": "errors",
    "WindChain": "microgrid",
    "arbitrage": "trading",
    "bid": "bidding",
    "clear": "market",
    "microgrid_policy": "microgrid",
    "price_maker": "price_maker",
    "read_market": "readers",
    "read_prices": "readers",
    "read_scenarios": "readers",
    "read_wind": "readers",
    "solve": "solver",
    "sweep": "workbook",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .battery import Battery as Battery
    from .bidding import bid as bid
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .errors import SolverError as SolverError
    from .market import clear as clear
    from .microgrid import Microgrid as Microgrid
    from .microgrid import WindChain as WindChain
    from .microgrid import microgrid_policy as microgrid_policy
    from .price_maker import price_maker as price_maker
    from .readers.market import read_market as read_market
    from .readers.prices import read_prices as read_prices
    from .readers.scenarios import read_scenarios as read_scenarios
    from .readers.wind import read_wind as read_wind
    from .solver import solve as solve
    from .trading import arbitrage as arbitrage
    from .workbook.sweeps import sweep as sweep


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage price_maker would otherwise hide the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_HOMES})


sys.modules[__name__].__class__ = _Package
