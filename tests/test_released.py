"""What a release saved still opens whole. Each archive holds the datasets that its own ``irs run`` made."""

import zipfile
from pathlib import Path

import pytest
import xarray as xr

from irs.report import draw, open_dataset

ARCHIVES = sorted((Path(__file__).parent / "data").glob("release-*.zip"))


@pytest.mark.slow
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda archive: archive.stem)
def test_every_dataset_of_a_release_opens_whole_and_draws(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    assert len(paths := sorted(tmp_path.rglob("*.nc"))) > 30
    for path in paths:
        opened = open_dataset(path)
        assert opened.identical(xr.load_dataset(path)) and draw(opened).axes, path
