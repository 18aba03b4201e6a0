"""The drivers that do not plan."""

from agents.train.cab import Cab
from agents.train.driver import Driver, Order

MEASURING_POINT_M = 20.0


class Fastest(Driver):
    """Asks for everything; protection keeps it from slipping, speeding and passing its marks."""

    def order(self, cab: Cab) -> Order:
        return Order(notch=cab.trip.consist.top_notch)


class Random(Driver):
    """Koteski's driver: a random notch at each measuring point, raised until the train gains
    speed and lowered until the wheels hold. It takes a run at a climb that needs one."""

    def order(self, cab: Cab) -> Order:
        top = cab.top_notch
        notch = self.random.randint(0, cab.trip.consist.top_notch)
        while notch < top and cab.accel_ms2(notch) <= 0:
            notch += 1
        notch, until_m = min(notch, top), cab.run_m + MEASURING_POINT_M
        if cab.lacks_momentum(cab.speed_ms, until_m + cab.speed_ms):
            notch = cab.trip.consist.top_notch
        # The time is for a notch that gains speed here and stalls before the next point.
        return Order(notch=notch, until_m=until_m, until_s=cab.time_s + 20)
