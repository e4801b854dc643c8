import re
from pathlib import Path

import pytest

from tests.files.samples import values_of
from walras.cli import main
from walras.files import read_market

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(yaml|json|csv)\n(.*?)```", PAGE, re.DOTALL)
MATRIX, LIST, BIDS, SUPPLY = (block for suffix, block in BLOCKS if suffix == "csv")


@pytest.mark.parametrize(("suffix", "block"), BLOCKS, ids=range(len(BLOCKS)))
def test_every_file_on_the_page_passes_the_check(save, suffix, block):
    files = [save(BIDS), "--supply", save(block, "supply.csv")] if block == SUPPLY else [save(block, f"file.{suffix}")]
    assert main(["check", *map(str, files)]) == 0


def test_the_matrix_and_the_list_on_the_page_are_one_market(save):
    assert values_of(read_market(save(MATRIX))) == values_of(read_market(save(LIST)))
