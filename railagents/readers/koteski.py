"""The `viaFerrea` and `composicao` XML of Koteski's figures 7 and 8."""

import difflib
from collections.abc import Iterator

from physics import vehicles
from railagents.readers.markup import Element
from railagents.readers.reading import (
    POINT_SPACING_M,
    Change,
    Placed,
    Reading,
    consist_from,
    line_from,
    notches_from,
)
from railagents.readers.text import shown

# For each element of the figures: its tags and attributes that are read, and those that are not.
_FIGURES = {
    "viaferrea": (
        "distanciaPonto bitolaLinha listaDePontosDeMedida",
        "identificador velocidadeMedia",
    ),
    "listadepontosdemedida": ("pontoDeMedida", ""),
    "pontodemedida": ("id velocidadeMax rampa raioCurva", "km ac g20 altitude localizacao"),
    "composicao": ("distanciaEntreVeiculos listaVeiculos", "id"),
    "listaveiculos": ("locomotiva vagao", ""),
    "locomotiva": ("quantidade veiculo propulsor", "id"),
    "vagao": ("quantidade veiculo carga", "id"),
    "veiculo": ("tara numeroDeEixo areaFrontal comprimento", ""),
}
_MOST_NAMED = 10


def line(root: Element) -> Reading:
    settings = root.numbers(spacing_m="distanciaPonto", gauge_m="bitolaLinha")
    spacing_m = settings.pop("spacing_m", POINT_SPACING_M)
    if spacing_m <= 0:
        raise root.one("distanciaPonto").refuse(f"must be more than 0, not {spacing_m:g}")
    points = _items(root.one("listaDePontosDeMedida"), "pontoDeMedida")
    speeds: list[Change] = []
    gradients: list[Change] = []
    curves: list[Change] = []
    expected = None
    for index, point in enumerate(points):
        if numbered := point.optional("id"):
            if expected is not None and numbered.number() != expected:
                raise numbered.refuse(f"must be {expected:.12g}, one more than the point before")
            expected = numbered.number()
        expected = None if expected is None else expected + 1
        from_m, speed = index * spacing_m, point.one("velocidadeMax")
        speeds.append((speed.place, from_m, speed.number()))
        if not point.all("rampa"):
            gradients.append((point.place, from_m, 0.0))
        for slope, start_m, _ in _parts(point, "rampa", spacing_m):
            gradients.append((slope.place, from_m + start_m, slope.number()))
        curves.append((point.place, from_m, 0.0))
        for curve, start_m, end_m in _parts(point, "raioCurva", spacing_m):
            curves.append((curve.place, from_m + start_m, curve.number()))
            if end_m < spacing_m:
                curves.append((curve.place, from_m + end_m, 0.0))
    data = line_from(root.source, len(points) * spacing_m, speeds, gradients, curves)
    data.update(settings)
    return Reading(data, _unread(root))


def _unread(root: Element) -> list[str]:
    """A misspelt <rampa> would leave the line level, and a misspelt <carga> the wagons empty."""
    names: list[str] = []
    for holder, element, name in _strangers(root):
        if name in names:
            continue
        read = _FIGURES[holder.tag.lower()][0].split()
        absent = [x for x in read if not holder.all(x) and x.lower() not in holder.attributes]
        if meant := difflib.get_close_matches(shown(name), absent, n=1, cutoff=0.7):
            raise element.refuse(f'"{shown(name)}" is not known. Did you mean "{meant[0]}"?')
        names.append(name)
        if len(names) == _MOST_NAMED:
            break
    listed = ", ".join(map(shown, names))
    return [f"these tags and attributes are not read: {listed}"] if names else []


def _strangers(holder: Element) -> Iterator[tuple[Element, Element, str]]:
    """Each name that the figures do not have, after the elements that hold it and bear it."""
    known = " ".join(_FIGURES[holder.tag.lower()]).lower().split()
    for name in holder.attributes:
        if name not in known and not name.startswith(("xml", "xsi:")):
            yield holder, holder, name
    for child in holder.children:
        if child.tag.lower() not in known:
            yield holder, child, child.tag
        elif child.tag.lower() in _FIGURES:
            yield from _strangers(child)


def _items(holder: Element, *tags: str) -> list[Element]:
    """A misspelt tag would otherwise lose a stretch of line or a part of the train."""
    listed = " or ".join(f"<{tag}>" for tag in tags)
    if not holder.children:
        raise holder.refuse(f"has no {listed}")
    for child in holder.children:
        if not child.named(*tags):
            raise child.refuse(f"must be {listed}")
    return holder.children


def _parts(point: Element, tag: str, spacing_m: float) -> Iterator[tuple[Element, float, float]]:
    """`ini` and `fim` say over which metres of the point a value holds."""
    before_m = 0.0
    for part in point.all(tag):
        start_m = part.number("ini") if "ini" in part.attributes else 0.0
        end_m = part.number("fim") if "fim" in part.attributes else spacing_m
        if not before_m <= start_m <= end_m:
            raise part.refuse("ini and fim must ascend, in metres from the start of the point")
        if start_m >= spacing_m and end_m > start_m:
            raise part.refuse(f"ini must be less than the {spacing_m:g} m between points")
        if end_m > start_m:
            yield part, start_m, end_m
        before_m = end_m


def consist(root: Element) -> Reading:
    notes: list[str] = []
    groups = []
    for group in _items(root.one("listaVeiculos"), "locomotiva", "vagao"):
        body = group.one("veiculo")
        sizes = body.numbers(axles="numeroDeEixo", front_ft2="areaFrontal", length_m="comprimento")
        count = group.number("quantidade") if "quantidade" in group.attributes else 1
        vehicle = Placed(group.place, count=count, **sizes)
        if group.named("vagao"):
            vehicle.update(group.numbers(load_t="carga"), tare_t=body.one("tara").number())
            groups.append(("wagon", vehicle))
        else:
            vehicle["mass_t"] = body.one("tara").number()
            notes += _add_engine(vehicle, group.one("propulsor"))
            groups.append(("locomotive", vehicle))
    data = consist_from(root.source, groups)
    if gap_m := root.numbers(gap_m="distanciaEntreVeiculos").get("gap_m"):
        data["gap_m"] = gap_m
    return Reading(data, notes + _unread(root))


def _add_engine(locomotive: Placed, engine: Element) -> list[str]:
    listed = engine.all("pontoDeAceleracao")
    locomotive.update(
        notches_from(
            (
                each.place,
                each.one("id").number(),
                each.one("potencia").number(),
                each.one("consumo").number(),
            )
            for each in listed
        )
    )
    if (model := engine.optional("modelo")) and model.text:
        locomotive["model"] = model.text
    stated = engine.numbers(count="quantidadeDePontos").get("count", len(listed))
    if listed and stated <= len(listed):
        return []
    note = f"line {engine.line} lists {len(listed)} of {stated:g} notches"
    if known := vehicles.MODELS.get(locomotive.get("model", "").upper()):
        for key in ("hp", "litres_min"):
            locomotive[key] += getattr(known.drive, key)[len(locomotive[key]) :]
        note += f"; the others are those of the {locomotive['model']}"
    return [note]
