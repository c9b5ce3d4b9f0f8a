"""Evidence that adds up, so that what is sure is believed soon, and what is only likely, later."""

import math
from dataclasses import dataclass
from typing import Final

from stream.observations import TICK_S

# No single verdict counts for more than 99 to 1.
_SUREST: Final = 0.99
# Nor does a long episode take longer to be over than a short one.
_FULLEST_LOG_ODDS_S: Final = 15.0


def _not_too_sure(probability: float) -> float:
    return 1 - _SUREST if probability < 1 - _SUREST else _SUREST if probability > _SUREST else probability


@dataclass(slots=True)
class Tally:
    """Page's cumulative sum of log-odds. It is empty while the rhythm is less likely than not."""

    log_odds_s: float = 0.0
    lasted_s: float = 0.0
    is_rising: bool = False

    def add(self, probability: float) -> None:
        probability = _not_too_sure(probability)
        step = TICK_S * math.log(probability / (1 - probability))
        self.log_odds_s = min(max(self.log_odds_s + step, 0.0), _FULLEST_LOG_ODDS_S)
        self.is_rising = step > 0
        self.lasted_s = self.lasted_s + TICK_S if self.log_odds_s else 0.0

    def probability(self, weighed_s: float) -> float:
        """After `weighed_s` of one and the same verdict, it is that verdict."""
        return 1 / (1 + math.exp(-self.log_odds_s / weighed_s)) if self.log_odds_s else 0.0


def with_odds(probability: float, factor: float) -> float:
    """In the light of a second witness, who multiplies its odds by `factor`."""
    return probability * factor / (1 - probability + probability * factor + 1e-12)


def pooled(own: float, second: float, share: float) -> float:
    """Two witnesses of the same signal: a mean of their log-odds, with `share` for the second.

    That one is held within `_SUREST`, so that little hangs on how sure it claims to be.
    """
    second = _not_too_sure(second)
    against: float = ((1 - own) / (own + 1e-12)) ** (1 - share) * ((1 - second) / second) ** share
    return 1 / (1 + against)
