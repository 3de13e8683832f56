"""Damaged and oversized files are either read or rejected with an InputError."""

import gzip
import random
import zipfile

import pytest
import xlsxwriter

from boilermon import InputError
from tests.sources.files.exports import read, write
from tests.sources.files.test_forms import FORMS, PLAIN
from tests.sources.files.test_vendors import EXPORTS, TAGS

SEEDS = [t.encode() if isinstance(t, str) else t for t in (*FORMS.values(), *EXPORTS.values())]
FRAGMENTS = [
    *(bytes([byte]) for byte in b'\n\n",,;\t.:-\0\xff9 []#'),
    *(b"$RT_OFF$", b"1e999", b"Quality", b"Value", b"Tag", b"24:00", b"2025-10-26 02:30", b"nan"),
]


def read_damaged(folder, seed):
    rng = random.Random(seed)
    content = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        fragment = rng.choice([rng.choice(FRAGMENTS), content[other : other + 40], b""])
        content = content[:at] + fragment + content[at + rng.choice([0, 1, 5, 30]) :]
    options = rng.choice([{}, {}, {"hold": "1h"}, {"step": "30s"}, {"timezone": "Europe/Oslo"}])
    try:
        times, _, _ = read(write(folder, content), tags=rng.choice([None, None, TAGS]), **options)
    except InputError:
        return
    assert times == sorted(set(times))


def test_damaged_exports_never_crash_the_reader(tmp_path):
    for seed in range(300):
        read_damaged(tmp_path, seed)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(PLAIN.encode() + b"\n" * 20_000_000), "250 times its size"),
        (lambda: PLAIN + "9" * 1_500_000 + "\n" + PLAIN, "characters long"),
        (lambda: "a," * 50_000 + "\n" + PLAIN, "20,000 columns"),
    ],
)
def test_oversized_text_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, make()))


def test_oversized_workbooks_are_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx", {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(100_000, 16_000, 1)
    with pytest.raises(InputError, match="spans more than 50,000,000 cells"):
        read(tmp_path / "far.xlsx")
    with zipfile.ZipFile(tmp_path / "dense.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 20_000_000)
    with pytest.raises(InputError, match="250 times"):
        read(tmp_path / "dense.xlsx")
