"""The verdict on one lead, from its measurements, the network's answers and the size of its usual beats."""

from collections import deque

from msgspec import Struct
from msgspec.structs import replace

from stream.events import Quality
from stream.observations import LeadQuality
from stream.waveform.measures import Measures

# The size of a QRS until one has been seen. Gains are unreliable, so every limit is a share of that size.
_ASSUMED_SIZE_MV = 1.0
_ASSUMED_SIZE_COUNTS = 400.0
_REMEMBERED_S = 31
_FLAT_SHARE = 0.03
_FINEST_VF_SHARE = 0.06
# Recorded VF is seldom larger than this, and artefact that buries the beats mostly is.
_LARGEST_VF_SHARE = 2.5
_LEAST_ODDS = 0.08
# An amplifier rings while the electrodes are being put on.
_ODDS_BEFORE_ANY_BEAT = 0.3
_QUIET_SHARE = 0.3
_HUM_SHARE = 0.3
_MOST_LOST = 0.5
_MOST_PINNED = 0.1
_LEAST_FILLED = 0.55
# A few counts of flicker can look like beats once the gain is removed.
_FEWEST_STEPS = 10


class Reading(Struct, frozen=True, gc=False):
    """The network's probabilities for one lead, and the peak-to-peak size of what it read."""

    vf: float
    vt: float
    readable: float
    clean: float
    size: float
    recent_size: float
    """Over the stretch that `Measures` covers."""
    filled_share: float
    """Of the network's window, the rest being lost or before the start."""


class LeadVerdict(Struct, frozen=True, gc=False):
    quality: LeadQuality
    reading: Reading
    has_say: bool
    """There is enough signal for the network's answers to mean something."""


class LeadJudge:
    def __init__(self, *, calibrated: bool) -> None:
        self._usual_size = _ASSUMED_SIZE_MV if calibrated else _ASSUMED_SIZE_COUNTS
        self._sizes: deque[float] = deque(maxlen=_REMEMBERED_S)

    def judge(self, measures: Measures, reading: Reading) -> LeadVerdict:
        if measures.lost_share > _MOST_LOST:
            return LeadVerdict(
                LeadQuality(state="lost", score=0.0, clean=0.0, beating=0.0, relative_size=0.0),
                reading,
                False,
            )
        is_only_hum = reading.recent_size < 0.02 * measures.hum_span
        if not is_only_hum and measures.span > _FEWEST_STEPS * measures.step:
            self._learn_size(reading)
        relative_size = reading.recent_size / self._usual_size
        reading = self._discount(reading, relative_size)
        has_say = relative_size > _FINEST_VF_SHARE and not is_only_hum
        readable = reading.readable if has_say else 0.0
        beating = max(readable - reading.vt, 0.0)
        if has_say and reading.filled_share < _LEAST_FILLED:  # too little to find VF in, or fault with
            has_say, readable = False, max(readable, 0.5)
        state, score = self._grade(measures, reading, readable)
        quality = LeadQuality(
            state=state,
            score=score,
            clean=min(score, reading.clean),
            relative_size=relative_size,
            beating=beating,
        )
        return LeadVerdict(quality, reading, has_say)

    def _learn_size(self, reading: Reading) -> None:
        # VF fades, and must not drag the yardstick down. It only counts while nothing else is known.
        if reading.readable > 0.9 and reading.vt < 0.1:
            self._sizes.append(reading.size)
            self._usual_size = sorted(self._sizes)[len(self._sizes) // 2]
        elif reading.vt > 0.9 and not self._sizes:
            self._usual_size = reading.size

    def _discount(self, reading: Reading, relative_size: float) -> Reading:
        """Lower the odds of VF for what the network cannot see: its size, and what came before."""
        if not self._sizes:
            factor = _ODDS_BEFORE_ANY_BEAT
        elif relative_size > _LARGEST_VF_SHARE:
            factor = max((_LARGEST_VF_SHARE / relative_size) ** 3, _LEAST_ODDS)
        else:
            return reading
        vf, vt = (p * factor / (1 - p + p * factor) for p in (reading.vf, reading.vt))
        return replace(reading, vf=vf, vt=vt, readable=max(reading.readable - (reading.vt - vt), 0.0))

    def _grade(self, measures: Measures, reading: Reading, readable: float) -> tuple[Quality, float]:
        if measures.span <= _FLAT_SHARE * self._usual_size:
            return "flat", 0.0
        is_quiet = reading.recent_size < _QUIET_SHARE * self._usual_size
        if measures.hum_span > _HUM_SHARE * max(self._usual_size, reading.recent_size):
            # At a low sampling rate, mains folds into the network's band, and a trace of it is left.
            return "hum", (0.4 if is_quiet else 0.8) * readable
        # A drawn ECG may rest on an exact baseline that is also its lowest value.
        is_baseline = measures.pinned_share > 0.4 and readable - reading.vt > 0.9
        if measures.pinned_share > _MOST_PINNED and not is_quiet and not is_baseline:
            return "clipped", readable * (1 - measures.pinned_share)
        if is_quiet:  # A beat would show here, so its absence is asystole and no fault of the signal.
            return "good", max(readable, 1 - reading.recent_size / self._usual_size)
        return ("good" if readable >= 0.5 else "motion"), readable
