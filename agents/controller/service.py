"""A controller's dealings with one train: let it appear, extend its authority, and poll it."""

import math
from collections.abc import Callable

import numpy as np

from agents.clock import SERVE, THE_DISPATCHER, Clock
from agents.controller import signalling
from agents.controller.approaches import Approaches
from agents.controller.licence import AUTHORITY_S, STAGED_S, Licence
from agents.controller.register import Register
from agents.controller.reporting import Reporting
from agents.controller.signalling import Authority, Looking
from agents.controller.supervision import Supervision
from agents.controller.zone import Zone
from agents.role import CannotGoOnError, Role
from physics.blocking.times import STANDS_SHORT_M
from physics.track import Floats
from physics.units import KMH
from protocols.boundary import Progress, Review
from protocols.conversation import Script, expect
from protocols.line import (
    Arrived,
    EmergencyStop,
    Hindrance,
    Position,
    Proceed,
    Refusal,
    Report,
    ReportPosition,
    Stages,
    least_authority_m,
)
from protocols.management import Done
from protocols.message import Message, Performative

# Trains report positions to the millimetre.
_ROUNDING_M = 0.002
# A train that waits for its turn has the plan looked at: at once, and then ever less often.
_LEAST_PATIENCE_S = 120
_LEAST_RETRY_S = 8
# A train that is to move off sooner than this has no time to ask first.
_ASKS_S = 2
_FOR_EVER_S = 2**31
_ON_ARRIVAL = ("arrive_s", "due_s", "slack_s")


class Service:
    def __init__(
        self,
        role: Role,
        zone: Zone,
        trains: Register,
        clock: Clock,
        look: Looking,
        deliver: Callable[[int, Progress], Script[None]],
        approaches: Approaches,
    ) -> None:
        """`look` and `deliver` go to any zone, which may be this one."""
        self._role, self._zone, self._trains = role, zone, trains
        self._clock, self._look, self._deliver = clock, look, deliver
        self._approaches = approaches
        self.reporting = Reporting(role)
        self._unsettled_s = -1
        """The latest time at which a train has reported that it will be off the plan."""

    @property
    def _now(self) -> int:
        return int(self._role.time_s)

    def form(self, licence: Licence, train: Supervision) -> Script[None]:
        """The train is on the line from now, standing where another has arrived."""
        now, itinerary = self._now, licence.itinerary
        train.authority_m = train.granted_m = 0.0
        train.clock_s = train.trail_s = now
        train.held_until_s = max(itinerary.entry.depart_s, now - 1 + (itinerary.turn_s or 0))
        if train.held_until_s < now + _ASKS_S:
            train.needs_m = itinerary.entry.needs_m or train.needs_m
        yield from self._tell_zones(licence, train, 0.0)
        self._trains.plan(now, SERVE, train.rank)

    def admit(self, licence: Licence, train: Supervision) -> Script[None]:
        """Let a waiting train appear, if it is ready and can be reached, and its way is clear."""
        now, trains, rank = self._now, self._trains, train.rank
        train.clock_s = train.trail_s = now
        if now < (depart_s := math.ceil(licence.itinerary.entry.depart_s)):
            # It is attended to early, for a level crossing just ahead.
            waiting = Authority.as_it_is(train, depart_s)
            yield from self._approaches.attend(licence, train, waiting, now)
            trains.plan(int(min(waiting.until_s, depart_s)), SERVE, rank)
            return
        unready = (
            until_s
            for from_s, until_s in licence.itinerary.entry.unready_s
            if from_s <= now < until_s
        )
        if ready_s := max(unready, default=0):
            train.held_until_s, train.off_plan = ready_s, True
            train.waiting_since_s = None
            yield from self._approaches.leave(train, now)
            trains.plan(math.ceil(ready_s), SERVE, rank)
            trains.wake(rank, now)
            yield from self._ask_for_review(train)
            return
        if (back_s := self._zone.radio.back_s(licence.name, now)) > now:
            _note(train, [_no_radio(now, back_s)], back_s)
            train.held_until_s, train.waiting_since_s = back_s, None
            yield from self._approaches.leave(train, now)
            trains.plan(back_s, SERVE, rank)
            trains.wake(rank, now)
            return
        least_m = least_authority_m(entry := licence.itinerary.entry)
        train.needs_m = entry.needs_m or train.needs_m
        found = yield from self._authority(licence, train)
        if found.series_m[0] >= least_m:
            trains.wake(rank, now + 1)
            yield from self._run(licence, train, found)
            return
        self._note_wait(train, float(found.series_m[0]))
        first = trains.supervised.get(-1 if found.turn_of is None else found.turn_of)
        waits_too = first and first.granted_m < 0 and first.waiting_since_s is not None
        if first and waits_too and trains.licences[first.rank].start == licence.start:
            # It is in a queue, and nothing can change for it until the train ahead has left.
            trains.queued[first.rank].append(rank)
            _note(
                train,
                [
                    each.model_copy(update={"until_s": _FOR_EVER_S})
                    for each in found.hindrances[-1:]
                ],
                _FOR_EVER_S,
            )
        elif not (yield from self._reviewed(licence, train, found)):
            self._refuse(licence, train, found)
            clear_s = now + int(found.series_m.searchsorted(least_m))
            retry_s = clear_s if found.series_m[-1] >= least_m else self._retry_s(licence, found)
            retry_s = int(min(retry_s, found.until_s))
            _note(train, found.hindrances, retry_s)
            trains.plan(retry_s, SERVE, rank)

    def serve(self, licence: Licence, train: Supervision) -> Script[None]:
        """Extend a train's authority if it can be, then let it run until it needs more."""
        now = self._now
        if train.off_plan:
            self._trains.plan(now, SERVE, train.rank)
            yield from self._ask_for_review(train)
            return
        if (back_s := self._zone.radio.back_s(licence.name, now)) > now:
            held = Authority.as_it_is(train, back_s, _no_radio(now, back_s))
            yield from self._approaches.attend(licence, train, held, now)
            yield from self._run(licence, train, held)
            return
        found = yield from self._authority(licence, train)
        if train.needs_m > found.series_m[-1] + _ROUNDING_M and found.hindrances:
            self._note_wait(train, float(found.series_m[-1]))
            if (yield from self._reviewed(licence, train, found)):
                return
            self._refuse(licence, train, found)
            found.news_s = self._retry_s(licence, found)
        else:
            train.waiting_since_s = None
        yield from self._run(licence, train, found)

    def _authority(self, licence: Licence, train: Supervision) -> Script[Authority]:
        now, zone = self._now, self._zone
        unsettled = not zone.first_come and (
            now <= self._unsettled_s
            or any(0 <= at_s - now < STAGED_S for at_s in zone.breakdowns_s)
        )
        found = yield from signalling.authority(zone, self._look, licence, train, now, unsettled)
        if train.guards or licence.itinerary.level_crossings:
            yield from self._approaches.attend(licence, train, found, now)
        return found

    def _note_wait(self, train: Supervision, at_m: float) -> None:
        if train.waiting_since_s is None or train.waiting_at_m != at_m:
            train.waiting_since_s = train.review_s = self._now
            train.waiting_at_m, train.refused = at_m, False

    def _refuse(self, licence: Licence, train: Supervision, found: Authority) -> None:
        if found.hindrances and not (found.following or train.refused):
            train.refused, refusal = True, Refusal(text=found.hindrances[0].text)
            self._role.say(Performative.REFUSE, licence.name, refusal, _conversation(licence))

    def _reviewed(self, licence: Licence, train: Supervision, found: Authority) -> Script[bool]:
        """If only the plan holds the train up, have that looked at, and then come back to it."""
        now, gate_m = self._now, float(found.series_m[-1])
        if (found.turn_of is None and not found.closed) or now < train.review_s:
            return False
        if not self._zone.first_come and licence.as_planned(gate_m, now)[0]:
            return False
        train.review_s = now + max(_LEAST_PATIENCE_S, now - (train.waiting_since_s or 0))
        # What it can have anyway is its own, so that it is this gate that the plan is asked about.
        if gate_m > train.granted_m >= 0:
            train.granted_m = gate_m
            yield from self._tell_zones(licence, train, train.head_m)
        self._trains.plan(now, SERVE, train.rank)
        yield from self._ask_for_review(train)
        return True

    def _ask_for_review(self, train: Supervision) -> Script[None]:
        train.off_plan = False
        yield from self._clock.tell(THE_DISPATCHER, Review(rank=train.rank))

    def _retry_s(self, licence: Licence, found: Authority) -> int:
        now = self._now
        if found.turn_of is None:
            return max(found.news_s, now + 1)
        if (first_s := self._trains.planned_s(found.turn_of)) is not None:
            return min(max(first_s + 1, found.news_s, now + 1), now + AUTHORITY_S)
        left_s = (licence.as_planned(float(found.series_m[-1]), now)[1] - now) / 4
        return max(now + int(min(max(left_s, _LEAST_RETRY_S), AUTHORITY_S)), found.news_s)

    def _run(self, licence: Licence, train: Supervision, found: Authority) -> Script[None]:
        now, radio, series_m = self._now, self._zone.radio, found.series_m
        until_s = int(min(now + (STAGED_S if found.stages_m else AUTHORITY_S), found.until_s))
        ask_from_s = found.news_s if found.news_s > now + 1 else None
        ask_ahead_s: float | None = 2 * radio.delay_s
        more = series_m[0] > train.authority_m + _ROUNDING_M or bool(found.stages_m)
        if radio.unreliable or not licence.takes_series:
            # Each authority is then a message of its own, for which the train must be polled.
            if train.needs_m > series_m[0] + _ROUNDING_M and found.hindrances:
                change = int(series_m.searchsorted(series_m[0] + _ROUNDING_M))
                retry_s = now + change if change < len(series_m) else max(found.news_s, now + 1)
                if more and radio.unreliable:
                    retry_s = min(retry_s, now + 1 + math.ceil(radio.delay_s))
                until_s, ask_ahead_s = min(retry_s, until_s), None
            series_m, ask_from_s = series_m[:1], None
        if not train.greeted:
            # Only what the train holds is repeated on a handover: anything new goes by the radio.
            held_m = np.array([train.authority_m]) if train.granted_m >= 0 else series_m
            greeting = self._proceed(licence, train, held_m, found if held_m is series_m else None)
            expect((yield greeting), Done)
            more = more and held_m is not series_m
            train.greeted = True
        else:
            held_m = None
        if more or (len(series_m) > 1 and held_m is not series_m):
            for arrives_s in radio.deliveries_s(licence.name, train.rank, now):
                proceed = self._proceed(licence, train, series_m, found)
                proceed.time_s = arrives_s
                self._role.send(proceed)
        leaves_m = licence.reports_at_m(train)
        poll = ReportPosition(
            until_s=until_s,
            until_m=None if leaves_m is None else licence.position_m(leaves_m),
            ask_ahead_s=ask_ahead_s,
            ask_from_s=ask_from_s,
        )
        report = yield from self._role.ask(licence.name, poll, Position, _conversation(licence))
        granted_m = float(series_m[-1])
        if found.stages_m and len(positions_m := report.samples.position_m):
            granted_m = found.taken_m(licence.run_m(float(positions_m[-1])) + _ROUNDING_M, -1)
        train.granted_m = max(train.granted_m, granted_m)
        _note(train, found.hindrances, report.samples.to_s)
        yield from self._take_in(licence, train, poll, report)

    def _proceed(
        self, licence: Licence, train: Supervision, series_m: Floats, found: Authority | None
    ) -> Message:
        route = licence.itinerary.route
        news = route.number > (0 if self._zone.radio.unreliable else train.route_sent)
        train.route_sent = route.number
        since_m = train.head_m - licence.length_m if train.reports else -math.inf
        first_m, stages = float(series_m[0]), None
        if found and found.stages_m:
            first_m = max(found.taken_m(train.head_m, 0), train.authority_m)
            ends_m = licence.from_m + licence.direction * np.array(found.stages_m)
            stages = Stages(ends_m=ends_m, ahead_m=found.ahead_m)
        dated = stages or len(series_m) > 1
        proceed = Proceed(
            authority_m=licence.position_m(first_m),
            route=licence.turnouts(since_m, float(series_m[-1])),
            series_m=licence.from_m + licence.direction * series_m if dated else None,
            stages=stages,
            path=route if news and licence.takes_routes else None,
        )
        return self._role.compose(
            Performative.INFORM, licence.name, proceed, _conversation(licence)
        )

    def _take_in(
        self, licence: Licence, train: Supervision, poll: ReportPosition, report: Position
    ) -> Script[None]:
        """The train runs ahead of the controller's clock. Signalling reads its trail as dated."""
        now, samples, rank = self._now, report.samples, train.rank
        first_s = now + 1 if train.reports else now
        if not report.trouble and not (
            samples.from_s == first_s and now < samples.to_s <= poll.until_s
        ):
            raise CannotGoOnError(
                f'train "{licence.name}" was asked for the seconds {first_s} to {poll.until_s}, '
                f"and reported {samples.from_s} to {samples.to_s}"
            )
        self._report(licence, train, report)
        if report.trouble:
            raise CannotGoOnError(report.trouble)
        heads_m = (samples.position_m - licence.from_m) * licence.direction
        if heads_m.max() > train.granted_m + _ROUNDING_M:
            yield from self._stop_all(f'"{licence.name}" has passed its authority')
        if train.reports:
            heads_m = np.concatenate(([train.head_m], heads_m))
        head_m, granted_m = float(heads_m[-1]), train.granted_m
        at_mark = samples.speed_kmh[-1] == 0 and head_m > granted_m - STANDS_SHORT_M
        if at_mark and licence.frees_between(head_m, granted_m):
            # The plan counts on a train that fits a loop exactly to clear the switch behind it.
            heads_m[heads_m >= head_m] = head_m = granted_m
        trail_m = self._zone.radio.heard_m(licence.name, train, now, heads_m)
        heard_m = float(train.trail_m[min(now - train.trail_s, len(train.trail_m) - 1)])
        train.trail_s, train.trail_m = (
            now,
            np.maximum.accumulate(np.maximum(trail_m, heard_m)),
        )
        train.clock_s, train.head_m = samples.to_s, head_m
        train.speed_ms = float(samples.speed_kmh[-1]) * KMH
        if samples.charge_percent is not None:
            train.charge_percent = float(samples.charge_percent[-1])
        train.needs_m = min(licence.run_m(report.needs_m), licence.path.length_m)
        train.authority_m = min(licence.run_m(float(samples.authority_m[-1])), granted_m)
        train.held_until_s = report.held_until_s or 0.0
        train.reports += 1
        if report.missed_window:
            train.off_plan, self._unsettled_s = True, max(self._unsettled_s, samples.to_s)
        gone_s = None
        if isinstance(report, Arrived):
            gone_s = samples.to_s + 1
            if licence.itinerary.forms is None:
                yield from self._approaches.leave(train, gone_s)
                gone_s = self._zone.radio.back_s(licence.name, gone_s)
            self._trains.gone.append((rank, gone_s))
            self._clock.trains_left -= 1
            self._trains.strike(rank)
        elif (zone := licence.zone_at(head_m)[0]) != self._zone.number:
            self._trains.strike(rank)
            yield from self._clock.tell(zone, train.handover(licence.name))
        else:
            self._trains.plan(samples.to_s, SERVE, rank)
        yield from self._tell_zones(licence, train, min(heard_m, float(heads_m[0])), gone_s)
        # Only now, or the end of the run could overtake what the other zones are told.
        self.reporting.flush_if_due()

    def _report(self, licence: Licence, train: Supervision, position: Position) -> None:
        route, arrived = licence.itinerary.route, isinstance(position, Arrived)
        self.reporting.add(
            Report(
                train=licence.name,
                number=train.reports,
                samples=position.samples,
                path=route if route.number != train.route_reported else None,
                hindrances=tuple(train.hindrances),
                remarks=position.remarks,
                **{key: getattr(position, key) for key in _ON_ARRIVAL if arrived},
            )
        )
        train.route_reported, train.hindrances = route.number, []

    def _tell_zones(
        self, licence: Licence, train: Supervision, since_m: float, gone_s: int | None = None
    ) -> Script[None]:
        progress = Progress(
            rank=train.rank,
            granted_m=train.granted_m,
            clock_s=train.clock_s,
            trail_s=train.trail_s,
            trail_m=train.trail_m,
            gone_s=gone_s,
            guards=() if gone_s is None else train.guards,
        )
        zones = [zone for _, zone in licence.zones_between(since_m, train.granted_m)]
        if gone_s is not None and (forms := licence.itinerary.forms) and forms[1] not in zones:
            zones.append(forms[1])
        for zone in zones:
            yield from self._deliver(zone, progress)

    def _stop_all(self, why: str) -> Script[None]:
        """What signalling knows can no longer be relied on: stop the zone's trains, and the run."""
        for rank, train in self._trains.supervised.items():
            if train.reports or train.greeted:
                stop = EmergencyStop(text=why)
                yield self._role.compose(Performative.REQUEST, self._zone.trains[rank], stop)
        raise CannotGoOnError(f'controller "{self._role.name}" ordered an emergency stop: {why}')


def _note(train: Supervision, hindrances: list[Hindrance], until_s: int) -> None:
    """Keep what hindered the train up to the time when it is next looked at."""
    known = train.hindrances
    if hindrances and known and known[-1].until_s > hindrances[0].from_s:
        known[-1] = known[-1].model_copy(update={"until_s": hindrances[0].from_s})
    for each in hindrances:
        known.append(
            each if each.until_s <= until_s else each.model_copy(update={"until_s": until_s})
        )
        if each.until_s >= until_s:
            break


def _no_radio(from_s: int, until_s: int) -> Hindrance:
    return Hindrance(from_s=from_s, until_s=until_s, train=None, text="no radio", kind="radio-loss")


def _conversation(licence: Licence) -> str:
    return f"{licence.name}-trip"
