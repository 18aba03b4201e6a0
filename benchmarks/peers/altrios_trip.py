"""ALTRIOS's own example route, Minneapolis to Superior, with 100 wagons."""

import importlib
from importlib.metadata import version
from typing import Any

from benchmarks.measure import cost
from benchmarks.peers import serve

WAGONS = {"Manifest_Loaded": 50, "Manifest_Empty": 50}


class Trip:
    """Each method takes the numbers of diesel and of battery locomotives."""

    def __init__(self) -> None:
        self._altrios = alt = importlib.import_module("altrios")
        self._files = files = alt.resources_root()
        self._wagons = [
            alt.RailVehicle.from_file(files / f"rolling_stock/{n}.yaml") for n in WAGONS
        ]
        self._network = alt.Network.from_file(files / "networks/Taconite-NoBalloon.yaml")
        self._places = alt.import_locations(files / "networks/default_locations.csv")
        self._paths: dict[tuple[int, int], Any] = {}

    def describe(self, diesels: int, batteries: int) -> dict[str, Any]:
        """The route, where the vehicles' files are, and what the trip came to."""
        alt, train = self._altrios, self._train(diesels, batteries)
        times, _ = alt.make_est_times(train, self._network)
        trains = alt.SpeedLimitTrainSimVec([train])
        [self._paths[diesels, batteries]] = alt.run_dispatch(
            self._network, trains, [times], False, False
        )
        train = self._train(diesels, batteries)
        train.walk_timed_path(network=self._network, timed_path=self._paths[diesels, batteries])
        walked = train.to_pydict()
        return {
            "version": version("altrios"),
            "files": str(self._files),
            "steps": len(walked["history"]["time_seconds"]),
            "route": walked["path_tpc"],
            "train": walked["state"],
            "locomotives": walked["loco_con"]["state"],
        }

    def timed(self, diesels: int, batteries: int) -> dict[str, float]:
        train, path = self._train(diesels, batteries), self._paths[diesels, batteries]
        return vars(cost(lambda: train.walk_timed_path(self._network, path)))

    def _train(self, diesels: int, batteries: int) -> Any:
        alt = self._altrios
        locomotives = [alt.Locomotive.default()] * diesels
        locomotives += [alt.Locomotive.default_battery_electric_loco()] * batteries
        builder = alt.TrainSimBuilder(
            train_id="freight",
            origin_id="Minneapolis",
            destination_id="Superior",
            train_config=alt.TrainConfig(rail_vehicles=self._wagons, n_cars_by_type=WAGONS),
            loco_con=alt.Consist(locomotives, 1),
        )
        train = builder.make_speed_limit_train_sim(location_map=self._places, save_interval=1)
        train.set_save_interval(1)
        return train


if __name__ == "__main__":
    serve(Trip)
