import codecs

import pytest

from kdgp_core import InputError
from kdgp_core.config.text import legacy_spellings, read_text

TEXT = "x,y,Feldstärke (µV)\n1,2,3\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode().replace("µ".encode(), b"\xb5"),
        TEXT.encode() + bytes(512),
    ],
    ids=range(12),
)
def test_every_encoding_gives_the_same_text(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(("name", "page"), [("Уровень", "cp1251"), ("信号强度", "gbk")])
def test_a_name_can_be_recognised_in_another_code_page(tmp_path, name, page):
    (tmp_path / "a").write_bytes(name.encode(page))
    assert read_text(tmp_path / "a") in legacy_spellings(name)


def test_unreadable_files_are_named(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04" + bytes(40))
    for name, cause in ("absent", "No such file"), (".", "directory"), ("book.xlsx", "not a text"):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
    with pytest.raises(InputError, match="over the limit"):
        read_text(tmp_path / "book.xlsx", max_bytes=43)
