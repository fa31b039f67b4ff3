"""The tuning of all engines, which a request carries. Users get the defaults; tests and benchmarks hand in others."""

from dataclasses import dataclass

from .centers.settings import CenterSettings
from .chains.settings import ChainSettings
from .medians.settings import MedianSettings
from .orders.settings import OrderSettings
from .problem.settings import IndexSettings
from .radii import RadiiSettings
from .ruled.settings import RuledSettings
from .ties import TieSettings


@dataclass(frozen=True)
class Settings:
    index: IndexSettings = IndexSettings()
    medians: MedianSettings = MedianSettings()
    orders: OrderSettings = OrderSettings()
    radii: RadiiSettings = RadiiSettings()
    ruled: RuledSettings = RuledSettings()
    centers: CenterSettings = CenterSettings()
    ties: TieSettings = TieSettings()

    @property
    def chains(self) -> ChainSettings:
        """The bounds on orders run on the chains' PDHG, so the two share its settings."""
        return self.orders.chain
