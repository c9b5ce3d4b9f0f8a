"""The priority vote: each network's answer counts as much as its priority for that class."""

from typing import Final

import numpy as np

from models.papers.recipes import VOTERS
from models.papers.thml.windows import WINDOW_CLASSES
from models.signal.arrays import Doubles, Floats, Ints

# Networks × `WINDOW_CLASSES`. Model1's F or Q comes first, then Model3's S, then Model4's S, then the
# majority, and a tie goes to Model1. The authors chose these from their networks' +P on DS2.
PUBLISHED_PRIORITIES: Final = np.array(
    [[1.5, 1.5, 1.5, 40, 40], [1, 1, 1, 1, 1], [1, 20, 1, 1, 1], [1, 10, 1, 1, 1]]
)
# The reduced networks have other strengths: their +P after 1,500 steps with `--split validation`.
OUR_PRIORITIES: Final = np.array(
    [
        [0.93, 0.41, 0.89, 1, 0],
        [0.92, 0.23, 0.90, 0.33, 0],
        [0.92, 0.33, 0.89, 0.75, 0],
        [0.93, 0.37, 0.89, 0, 0],
    ]
)
# Above a half, so that the winner stays the likeliest class.
_WINNER_SHARE: Final = 0.51


def priority_vote(answers: Ints, priorities: Doubles = PUBLISHED_PRIORITIES) -> Ints:
    """From 4 × windows classes to one a window. A class that no network gave never wins."""
    given = answers[:, :, None] == np.arange(len(WINDOW_CLASSES))
    return np.asarray((given * (priorities[:, None] + 1e-6)).sum(axis=0).argmax(axis=1))


def by_model(
    name: str, probabilities: Floats, priorities: Doubles = PUBLISHED_PRIORITIES
) -> dict[str, Floats]:
    """From networks × windows × classes to a model's answers, and those of its members if it is the vote."""
    if len(probabilities) == 1:
        return {name: probabilities[0]}
    voted = (1 - _WINNER_SHARE) * probabilities.mean(axis=0)
    voted[np.arange(len(voted)), priority_vote(probabilities.argmax(axis=2), priorities)] += _WINNER_SHARE
    return {**dict(zip(VOTERS, probabilities, strict=True)), name: voted}
