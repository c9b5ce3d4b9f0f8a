"""Beats as a WFDB annotation file, in the MIT format.

`wfdb.wrann` needs every beat in memory, and refuses an empty list and most file names.
"""

import struct
from typing import BinaryIO, Final

from stream.events import Beat

_CODES: Final = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13}
_NOTE, _SKIP, _AUX = 22, 59, 63
_MAX_STEP = 1023


def find_end(content: bytes) -> tuple[int, int]:
    """In a file that `AnnotationWriter` began: the size without its end mark, and the last sample."""
    size = sample = 0
    while size + 2 <= len(content):
        code, value = divmod(int.from_bytes(content[size : size + 2], "little"), _MAX_STEP + 1)
        length = 2 + {_SKIP: 4, _AUX: value + value % 2}.get(code, 0)
        if not (code or value) or size + length > len(content):
            break
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", content, size + 2)
            sample += high << 16 | low
        elif code != _AUX:
            sample += value
        size += length
    return size, sample


class AnnotationWriter:
    def __init__(self, file: BinaryIO, fs: float, after_sample: int | None = None) -> None:
        """With `after_sample`, it carries on a file whose last annotation is there."""
        self._file = file
        self._fs = fs
        self._sample = after_sample or 0
        if after_sample is not None:
            return
        # A note at sample 0 tells readers the rate, so that they need no header.
        text = f"## time resolution: {fs:.12g}".encode()
        self._write_word(_NOTE, 0)
        self._write_word(_AUX, len(text))
        file.write(text + b"\0" * (len(text) % 2))

    def add(self, beat: Beat, start_s: float = 0.0) -> None:
        """`start_s` is the time of sample 0."""
        sample = max(0, round((beat.t - start_s) * self._fs))
        step, self._sample = sample - self._sample, sample
        while not 0 <= step <= _MAX_STEP:
            skip = min(step, 2**31 - 1)
            self._write_word(_SKIP, 0)
            self._file.write(struct.pack("<hH", skip >> 16, skip & 0xFFFF))
            step -= skip
        self._write_word(_CODES[beat.label], step)

    def finish(self) -> None:
        self._write_word(0, 0)

    def _write_word(self, code: int, value: int) -> None:
        self._file.write(struct.pack("<H", code << 10 | value))
