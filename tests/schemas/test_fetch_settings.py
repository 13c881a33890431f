import pytest

from schemas.errors import InputError
from schemas.settings import load_settings

SITE = '[[fetch.nrel.site]]\nseries = "a"\nlatitude = 35\nlongitude = -101\n'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[fetch.pjm]\nurl = "localhost/api"', "fetch.pjm.url: should be an address"),
        ('[fetch.spp]\nurl = "http://localhost:port"', "fetch.spp.url"),
        ('[fetch.nrel]\nurl = "http://localhost/?api_key=hush"', "no query, user name or key"),
        ('[fetch.pjm]\nkey = "hush"', "fetch.pjm.key: unknown key"),
        (SITE, "requires an e-mail address"),
        (f'[fetch.nrel]\nemail = "a@example.com"\n{SITE}{SITE}', "same series"),
    ],
)
def test_mistakes_are_named_and_no_key_is_repeated(tmp_path, text, complaint):
    (config := tmp_path / "offerflow.toml").write_text(text)
    with pytest.raises(InputError, match=complaint) as raised:
        load_settings(config)
    assert "hush" not in str(raised.value)


def test_downloads_go_beside_the_settings_file(tmp_path):
    (config := tmp_path / "offerflow.toml").write_text("")
    assert load_settings(config).fetch.folder == tmp_path.resolve() / "downloads"
