"""Small OpenStreetMap files, drawn in metres to the east and the north of one place."""

import json
import math
from xml.sax.saxutils import quoteattr

from railagents import load

NORTH, EAST = 50.0, 8.0
# Of a degree there, on the WGS 84 ellipsoid.
NORTH_M, EAST_M = 111_229.06, 71_695.75
UNIT = {"kinematic": {"length_m": 50, "accel_ms2": 1, "brake_ms2": 1}}


def at(x, y):
    return {"lat": round(NORTH + y / NORTH_M, 7), "lon": round(EAST + x / EAST_M, 7)}


def arc(radius_m, degrees, start=(0, 0), every_m=25):
    """It sets out eastwards and turns left."""
    count = math.ceil(radius_m * math.radians(degrees) / every_m)
    angles = [math.radians(degrees) * n / count for n in range(count + 1)]
    return [
        (start[0] + radius_m * math.sin(a), start[1] + radius_m * (1 - math.cos(a))) for a in angles
    ]


class Map:
    """Ways that pass the same point share its node. In a tag's name, `__` stands for a colon."""

    def __init__(self):
        self.nodes, self.ways, self.relations = {}, [], []

    def node(self, point, **tags):
        node = self.nodes.setdefault(
            point, {"type": "node", "id": 101 + len(self.nodes), **at(*point), "tags": {}}
        )
        node["tags"] |= _tags(tags)
        return node["id"]

    def way(self, *points, **tags):
        nodes = [self.node(point) for point in points]
        self.ways.append(
            {"type": "way", "id": 1 + len(self.ways), "nodes": nodes, "tags": _tags(tags)}
        )
        return len(self.ways)

    def track(self, *points, railway="rail", **tags):
        return self.way(*points, railway=railway, **tags)

    def stop(self, point, name, **tags):
        return self.node(point, railway="stop", public_transport="stop_position", name=name, **tags)

    def relation(self, members, **tags):
        listed = [{"type": kind, "ref": ref, "role": "outer"} for kind, ref in members]
        number = 1 + len(self.relations)
        self.relations.append(
            {"type": "relation", "id": number, "members": listed, "tags": _tags(tags)}
        )
        return number

    @property
    def elements(self):
        return [*self.nodes.values(), *self.ways, *self.relations]

    def json(self):
        return json.dumps({"version": 0.6, "elements": self.elements}, indent=1, ensure_ascii=False)

    def xml(self, elements=None):
        def tag(kind, keys, inner=()):
            own = " ".join(
                f"{k}={quoteattr(str(v))}"
                for k, v in keys.items()
                if not isinstance(v, list | dict)
            )
            return f"<{kind} {own}>{''.join(inner)}</{kind}>\n"

        def whole(element):
            inner = [tag("nd", {"ref": ref}) for ref in element.get("nodes", ())]
            inner += [tag("member", each) for each in element.get("members", ())]
            inner += [tag("tag", {"k": k, "v": v}) for k, v in element["tags"].items()]
            return tag(element["type"], {k: v for k, v in element.items() if k != "type"}, inner)

        body = map(whole, elements or self.elements)
        return '<?xml version="1.0" encoding="UTF-8"?>\n' + tag("osm", {"version": "0.6"}, body)

    def save(self, folder):
        (path := folder / "map.osm").write_text(self.xml(), "utf-8")
        return path

    def load(self, folder, origin, destination, lines=(), train=None, **keys):
        """With one train, between two stations or points."""
        ends = [at(*end) if isinstance(end, tuple) else end for end in (origin, destination)]
        own = {"name": "a", "consist": "unit", "from": ends[0], "to": ends[1], **(train or {})}
        entry = {"file": str(self.save(folder)), **keys}
        return load({"lines": [entry, *lines], "consists": {"unit": UNIT}, "trains": [own]})


def _tags(tags):
    return {key.replace("__", ":"): str(value) for key, value in tags.items()}


def town(names=("West", "Mid", "East")):
    """A double track of 6 km, with a crossover near each end and three stations."""
    made, line = (
        Map(),
        {"usage": "main", "ref": "100", "maxspeed": 100, "electrified": "contact_line"},
    )
    along = (0, 300, 600, 700, 1500, 3000, 4500, 5300, 5400, 5700, 6000)
    made.track(*((x, 0) for x in along), **line, railway__preferred_direction="forward")
    made.track(*((x, 4) for x in along), **line, railway__preferred_direction="backward")
    made.track((600, 4), (700, 0), service="crossover")
    made.track((5300, 4), (5400, 0), service="crossover")
    for name, x in zip(names, (300, 3000, 5700), strict=True):
        for y in (0, 4):
            made.stop((x, y), name)
    return made
