"""Nothing that a release offered has gone. Additions pass."""

from tests.release.product import RELEASES, Product
from tests.release.survey import as_text, from_text, survey


def test_every_released_name_is_still_there(run, tmp_path, broker):
    today = survey(Product(tmp_path, run=run), broker)
    for release in RELEASES:
        released = from_text((release / "interface.txt").read_text())
        assert released
        gone = {place: lost for place, names in released.items() if (lost := names - today[place])}
        assert not gone, f"{release.name} offered these, so they must stay:\n{as_text(gone)}"
