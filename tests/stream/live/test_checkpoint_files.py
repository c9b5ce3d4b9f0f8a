"""A sensor's snapshot file, through kills, damage and changes of person."""

import struct
import zlib

import msgspec
import pytest

from stream.engine.checkpoint import take_checkpoint
from stream.engine.state import SensorState
from stream.live.saving.checkpoints import CheckpointFolder, SavedSensor
from stream.live.saving.files import SensorFiles, Unsaved
from stream.settings import Person, Settings


def saved_at(unix_s, name="Ann Example"):
    checkpoint = take_checkpoint(SensorState("a", Settings(person=Person(name=name)), ""))
    return SavedSensor(checkpoint=checkpoint, unix_s=unix_s, was_live=True, technical_alarms=())


class Disk:
    def __init__(self, path):
        self._folder = CheckpointFolder(path)
        self._files = SensorFiles("a", Settings(), None, None, self._folder)
        self.path = self._folder.file_of("a")

    def write(self, saved):
        assert self._files.write(Unsaved(checkpoint=saved), is_last=False).failure is None
        return self.path.read_bytes()

    def read(self):
        [(_, found)] = self._folder.read_all()
        return found


@pytest.fixture
def disk(tmp_path):
    return Disk(tmp_path)


def test_the_newest_counts_and_the_file_stays_small(disk):
    size = len(disk.write(saved_at(0.0)))
    for second in range(1, 60):
        assert len(disk.write(saved_at(float(second)))) <= 21 * size
        assert disk.read().unix_s == second


def test_a_kill_at_any_byte_leaves_the_one_before(disk):
    first, both = disk.write(saved_at(1.0)), disk.write(saved_at(2.0))
    assert both.startswith(first)
    for size in range(len(first), len(both)):
        disk.path.write_bytes(both[:size])
        assert disk.read().unix_s == 1


def test_damage_to_the_newest_is_said(disk):
    disk.write(saved_at(1.0))
    disk.path.write_bytes(disk.write(saved_at(2.0))[:-4] + b"oops")
    assert "damaged" in disk.read()


def test_the_last_persons_name_does_not_stay(disk):
    assert b"Ann" in disk.write(saved_at(1.0))
    assert b"Ann" not in disk.write(saved_at(2.0, "Bo Example"))


def test_a_file_that_was_deleted_is_written_anew(disk):
    disk.write(saved_at(1.0))
    disk.path.unlink()
    disk.write(saved_at(2.0))
    assert disk.read().unix_s == 2


def test_a_file_of_version_1_opens(disk):
    body = msgspec.msgpack.encode(saved_at(1.0))
    disk.path.write_bytes(struct.pack("<8sHI", b"ERGOSNAP", 1, zlib.crc32(body)) + body)
    assert disk.read().unix_s == 1
