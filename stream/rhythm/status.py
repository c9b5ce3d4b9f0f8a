"""What the vitals say of the rhythm: its name, and any ground for stopping the test."""

from statistics import fmean, median
from typing import Final

from stream.alarms.board import AlarmBoard
from stream.alarms.policy import KINDS
from stream.rhythm.history import History

_LETHAL: Final = ("vf", "asystole", "vt", "no_heartbeat")
_NAMED_BY_ALARM: Final = ("wide_qrs", "heart_block", "svt", "af", "atrial_flutter", "bigeminy", "trigeminy")
_ADVICE: Final = {name: kind.advice for name, kind in KINDS.items() if kind.advice}
_NAME_LASTS_S: Final = 6.0
_BEATS_TO_NAME: Final = 5
_WEIGHED_S: Final = 3.0
_SURE: Final = 0.9


def name_rhythm(history: History, *, judged: bool) -> str:
    board = history.board
    if lethal := board.among(_LETHAL):
        return lethal[0]
    if not judged:
        return "unknown"
    if history.hr_bpm is None or len(history.beats) < _BEATS_TO_NAME:
        return "learning" if history.now_s - history.signal.start_s < 10 else "unknown"
    # These alarms are held for longer than their rhythm lasts.
    for kind in board.among(_NAMED_BY_ALARM):
        if board.seen_since(kind, history.now_s - _NAME_LASTS_S):
            return kind
    labels = [beat.label for beat in history.last_beats(_BEATS_TO_NAME)]
    if labels.count("V") == _BEATS_TO_NAME:
        return "ventricular_rhythm"
    if labels.count("Q") >= _BEATS_TO_NAME - 1:
        # Q is also what beats are called when the classifier fails.
        return "paced_or_unclassified"
    return _describe(history, history.hr_bpm)


def _describe(history: History, bpm: float) -> str:
    """Sinus only on evidence for it, and otherwise what is seen."""
    verdicts = history.since(history.now_s - _WEIGHED_S)
    pace = "bradycardia" if bpm < 60 else "tachycardia" if bpm > 100 else "rhythm"
    readable = sinus = flutter = 0.0
    for verdict in verdicts:
        readable += 1 - verdict.unreadable
        sinus += verdict.sinus
        flutter += verdict.flutter
    if sinus >= _SURE * readable:
        return "sinus" if pace == "rhythm" else f"sinus_{pace}"
    if flutter >= 0.5 * readable:
        return "atrial_flutter"
    intervals_s = history.last_intervals_s(8) or [1.0]
    usual_s = median(intervals_s)
    is_regular = all(abs(rr_s / usual_s - 1) < 0.12 for rr_s in intervals_s)
    is_wide = fmean([verdict.broad for verdict in verdicts]) > 0.5
    return f"{'regular' if is_regular else 'irregular'}_{'wide' if is_wide else 'narrow'}_{pace}"


def advise_stopping(board: AlarmBoard) -> tuple[str, ...]:
    if not board.has_any(_ADVICE):
        return ()
    return tuple(dict.fromkeys(_ADVICE[kind] for kind in board.among(_ADVICE)))
