"""Each fault ends by comparing the alarms that were raised with those that were delivered."""

import asyncio
import subprocess
import sys
import time
from email.utils import formatdate

import pytest
from redis.commands.core import AsyncScript
from redis.exceptions import ConnectionError as RedisConnectionError
from standardwebhooks import Webhook

from monitor.webhooks import WebhookConfig, courier, delivery_counts, discard, list_failed, resend
from monitor.webhooks.courier import backoff_s
from monitor.webhooks.ledger import SETTLED
from stream.events import encode_event
from stream.store import ALARMS
from tests.support.receiver import HANG, Receiver
from tests.support.tasks import eventually

SENDER = """
import asyncio, sys
from monitor.webhooks import WebhookConfig, load_endpoints, run_sender
asyncio.run(run_sender(sys.argv[1], load_endpoints([WebhookConfig(url=sys.argv[2])])))
"""


async def raise_six(lab):
    for number in range(6):
        await lab.alarm(f"bike-{number % 2}")


async def all_arrive(lab, receiver):
    await eventually(lambda: len(receiver.accepted) >= len(lab.raised))
    lab.assert_all_delivered_in_order(receiver)
    assert await list_failed(lab.redis) == []


async def none_pending(lab):
    return not any(counts["pending"] for counts in (await delivery_counts(lab.redis)).values())


def test_retries_begin_within_a_second_and_back_off_with_jitter():
    waits = {attempts: [backoff_s(attempts) for _ in range(50)] for attempts in (1, 4, 10**6)}
    assert max(waits[1]) < 1 < min(waits[4])
    assert max(waits[10**6]) <= 8
    assert len(set(waits[1])) > 40


@pytest.mark.parametrize("fault", [500, 429, HANG, (302, {"location": "/elsewhere"})])
async def test_a_failing_receiver_gets_everything_afterwards(lab, receiver, secret, fault):
    receiver.answer = lambda request: fault if len(receiver.requests) < 3 else 204
    async with lab.sender(receiver.url, name="ward", timeout_s=3 if fault == HANG else 60):
        await raise_six(lab)
        await all_arrive(lab, receiver)
        await eventually(lambda: none_pending(lab))
    assert {request.path for request in receiver.requests} == {"/hook"}
    for request in receiver.requests:
        Webhook(secret).verify(request.body, request.headers)
    assert len({(each.headers["webhook-id"], each.body) for each in receiver.requests}) == 6
    assert await delivery_counts(lab.redis) == {
        "ward": {"delivered": 6, "retried": len(receiver.requests) - 6, "failed": 0, "pending": 0}
    }


async def test_a_receiver_that_is_down_through_many_retries_loses_nothing_and_delays_no_other(
    lab, receiver, monkeypatch
):
    # Every wait of the sender's is a fifth of its default, so these 12 s stand for a minute.
    for name in ("_FIRST_WAIT_S", "_LONGEST_WAIT_S", "_HEAD_START_S"):
        monkeypatch.setattr(courier, name, getattr(courier, name) / 5)
    defaults = WebhookConfig(url=receiver.url)
    waits = {name: getattr(defaults, name) / 5 for name in ("timeout_s", "hold_back_s", "give_up_s")}
    receiver.stop()
    with Receiver() as healthy, Receiver() as erring, Receiver() as hanging:
        erring.answer, hanging.answer = lambda request: 500, lambda request: HANG
        async with lab.sender(receiver.url, erring.url, hanging.url, healthy.url, **waits):
            for _ in range(3):
                await raise_six(lab)
                await all_arrive(lab, healthy)
                await asyncio.sleep(20 / 5)
            receiver.start()
            erring.answer = hanging.answer = lambda request: 200
            await all_arrive(lab, receiver)
            for recovered in (erring, hanging):
                # One that comes back just as a newer alarm is tried gets that one first.
                await eventually(lambda recovered=recovered: len(recovered.accepted) == 18)
                assert {each.alarm["id"] for each in recovered.accepted} == {each.id for each in lab.raised}


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_holds_every_sensor_back(lab, receiver, as_date, caplog):
    def answer(request):
        pause = formatdate(time.time() + 3, usegmt=True) if as_date else "2"
        return 200 if receiver.requests else (429, {"retry-after": pause})

    receiver.answer = answer
    async with lab.sender(receiver.url):
        await lab.alarm("bike-0")
        await eventually(lambda: "HTTP 429" in caplog.text)
        await lab.alarm("bike-1")
        await all_arrive(lab, receiver)
    assert receiver.requests[1].monotonic_s - receiver.requests[0].monotonic_s >= 1.9


@pytest.mark.parametrize("fault", [400, 500, HANG])
async def test_an_undeliverable_alarm_steps_aside_is_kept_and_can_be_resent(lab, receiver, fault):
    receiver.answer = lambda request: fault if request.alarm["kind"] == "af" else 200
    async with lab.sender(receiver.url, hold_back_s=0.2, timeout_s=2 if fault == HANG else 60):
        stuck, *newer = [await lab.alarm(kind=kind) for kind in ("af", "couplet", "svt")]
        (failed,) = await eventually(lambda: list_failed(lab.redis))
        await eventually(lambda: len(receiver.accepted) == 2)
        assert [each.alarm["id"] for each in receiver.accepted] == [each.id for each in newer]
        assert (failed.kind, failed.sensor, failed.state) == ("af", "bike-1", "raised")
        assert ("no answer" if fault == HANG else f"HTTP {fault}") in failed.error

        receiver.answer = lambda request: 200
        assert await resend(lab.redis, failed.id)
        assert not await resend(lab.redis, failed.id)
        await eventually(lambda: len(receiver.accepted) == 3)
    assert receiver.accepted[2].alarm["id"] == stuck.id
    assert receiver.accepted[2].headers["webhook-id"] == receiver.requests[0].headers["webhook-id"]
    assert await list_failed(lab.redis) == []


async def test_what_a_dead_endpoint_never_took_is_kept(lab, receiver):
    receiver.stop()
    async with lab.sender(receiver.url, give_up_s=0.2):
        await lab.alarm()
        (failed,) = await eventually(lambda: list_failed(lab.redis))
    assert failed.error.startswith("cannot connect")
    async with lab.sender(receiver.url + "/another"):
        assert not await resend(lab.redis, failed.id)
    assert not await discard(lab.redis, "+")
    assert await discard(lab.redis, failed.id)
    assert await list_failed(lab.redis) == []


async def test_outcomes_are_written_once_when_the_answer_of_redis_is_lost(lab, receiver, monkeypatch):
    call, lost = AsyncScript.__call__, []

    async def lose_first_answer(script, keys=None, args=None, client=None):
        answer = await call(script, keys, args, client)
        if keys and keys[0].startswith(SETTLED) and b"XACK" in args[1] and not lost:
            lost.append(args)
            raise RedisConnectionError
        return answer

    monkeypatch.setattr(AsyncScript, "__call__", lose_first_answer)
    receiver.stop()
    async with lab.sender(receiver.url, name="ward", give_up_s=0.2):
        await lab.alarm()
        await eventually(lambda: lost)
    assert len(await list_failed(lab.redis)) == 1
    assert (await delivery_counts(lab.redis))["ward"]["failed"] == 1


async def test_pending_alarms_go_out_after_kill_9_of_the_sender(lab, receiver):
    command = [sys.executable, "-c", SENDER, lab.url, receiver.url]
    receiver.answer = lambda request: HANG
    first = await asyncio.create_subprocess_exec(*command, stderr=subprocess.DEVNULL)
    try:
        await eventually(lambda: delivery_counts(lab.redis))
        await raise_six(lab)
        await eventually(lambda: len(receiver.requests) >= 2)
    finally:
        first.kill()
        await first.wait()
    await raise_six(lab)
    receiver.answer = lambda request: 200
    async with lab.sender(receiver.url):
        await all_arrive(lab, receiver)
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 12


@pytest.mark.parametrize("comes_back_empty", [False, True])
async def test_delivery_goes_on_over_a_restart_of_redis(lab, receiver, redis_server, comes_back_empty):
    receiver.answer = lambda request: 500
    async with lab.sender(receiver.url, hold_back_s=600):
        await lab.alarm()
        await eventually(lambda: receiver.requests)
        redis_server.stop()
        receiver.answer = lambda request: 200
        await eventually(lambda: receiver.accepted)
        redis_server.start()
        await lab.redis.connection_pool.disconnect()
        if comes_back_empty:
            await lab.redis.flushall()
        await raise_six(lab)
        await all_arrive(lab, receiver)


async def test_a_new_endpoint_gets_recent_alarms_but_neither_history_nor_junk(lab, receiver):
    recent = await lab.alarm()
    await lab.redis.delete(ALARMS)
    old = encode_event(recent).replace(b"bike-1", b"bike-9")
    await lab.redis.xadd(ALARMS, {"event": old}, id=f"{int(time.time() - 3600) * 1000}-0")
    for fields in ({"event": b"\xff{"}, {"other": "1"}, {"event": encode_event(recent)}):
        await lab.redis.xadd(ALARMS, fields)
    async with lab.sender(receiver.url):
        await all_arrive(lab, receiver)
    assert len(receiver.requests) == 1


@pytest.mark.parametrize("fault", [HANG, (429, {"retry-after": "500"})])
async def test_a_high_alarm_never_waits_behind_lesser_ones(lab, receiver, monkeypatch, fault):
    monkeypatch.setattr("monitor.webhooks.courier.MAX_CONNECTIONS", 2)
    monkeypatch.setattr("monitor.webhooks.dispatch._MAX_WAITING", 3)
    receiver.answer = lambda request: 200 if request.alarm["kind"] == "vf" else fault
    async with lab.sender(receiver.url, timeout_s=120, hold_back_s=600):
        for number in range(4):
            await lab.alarm(f"bike-{number}", "couplet")
        (surplus,) = await eventually(lambda: list_failed(lab.redis))
        await eventually(lambda: receiver.requests)
        urgent = await lab.alarm("bike-0", "vf")
        await eventually(lambda: receiver.accepted)
    assert receiver.accepted[0].alarm["id"] == urgent.id
    assert surplus.sensor == "bike-3"


async def test_lesser_alarms_are_not_tried_while_a_high_one_is_turned_away(lab, receiver):
    receiver.answer = lambda request: 429 if len(receiver.requests) < 2 else 200
    async with lab.sender(receiver.url):
        await lab.alarm("bike-0", "vf")
        await eventually(lambda: len(receiver.requests) >= 2)
        await lab.alarm("bike-1", "couplet")
        await all_arrive(lab, receiver)
    assert [each.alarm["kind"] for each in receiver.requests] == ["vf", "vf", "vf", "couplet"]
