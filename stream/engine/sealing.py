"""The wrapping of what the engine stores: a mark, a version, a checksum and a length around MessagePack."""

import struct
import zlib
from collections.abc import Iterator
from typing import Final, TypeVar

import msgspec

from models.errors import InputError

VERSION: Final = 2
_MARK: Final = b"ERGOSNAP"
_HEAD: Final = struct.Struct("<8sHI")
# It follows the head. Version 1 had none, and reached to the end.
_LENGTH: Final = struct.Struct("<Q")

_Content = TypeVar("_Content", bound=msgspec.Struct)


def seal(content: msgspec.Struct) -> bytes:
    body = msgspec.msgpack.encode(content)
    return _HEAD.pack(_MARK, VERSION, zlib.crc32(body)) + _LENGTH.pack(len(body)) + body


def unseal(sealed: bytes, kind: type[_Content]) -> _Content:
    """Of several that lie end to end, the last that was written to its end. Raises `InputError`."""
    bodies = list(_split(memoryview(sealed)))
    if not bodies or zlib.crc32(bodies[-1][0]) != bodies[-1][1]:
        raise InputError("the snapshot is damaged")
    try:
        return msgspec.msgpack.decode(bodies[-1][0], type=kind)
    except msgspec.DecodeError as error:
        raise InputError(f"the snapshot is damaged ({error})") from None


def _split(rest: memoryview) -> Iterator[tuple[memoryview, int]]:
    """Each body, and the checksum that it should have."""
    while len(rest) >= _HEAD.size + _LENGTH.size:
        (mark, version, checksum), rest = _HEAD.unpack_from(rest), rest[_HEAD.size :]
        if mark != _MARK:
            raise InputError("the snapshot is damaged")
        if version > VERSION:
            raise InputError("the snapshot was written by a newer Ergobeat")
        length = len(rest)
        if version != 1:
            (length,), rest = _LENGTH.unpack_from(rest), rest[_LENGTH.size :]
        if length <= len(rest):
            yield rest[:length], checksum
        rest = rest[length:]
