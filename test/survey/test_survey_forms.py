"""A survey reads the same however it was saved, or the message says why it cannot."""

import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_survey import SurveyOptions, read_survey

CLEAN = "x,y,AP1 RSS (dBm)\n0.5,1250.25,-50.5\n2,1251.5,-61\n2,1253,-57.25\n"
EXPECTED = [[0.5, 1250.25, -50.5], [2, 1251.5, -61], [2, 1253, -57.25]]
HEADER, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def table(header, row):
    return "\n".join([header, *(row.format(line, n=n) for n, line in enumerate(ROWS))])


def read(folder, text, encoding="utf-8", **options):
    (folder / "a.csv").write_bytes(text.encode(encoding))
    options.setdefault("value_column", "AP1 RSS (dBm)")
    return read_survey(SurveyOptions(survey=str(folder / "a.csv"), **options))


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", " | "),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and spaced cells": table(f"seen by,{HEADER},a b", "1 2 3,{},4 5").replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "spaces and quotes": table('room,x,y,"AP1 RSS (dBm)"', '"hall 2",{}').replace(",", " "),
    "aligned": table(f"room name,{HEADER}", "hall 2,{}").replace(",-", " -").replace(",", "   "),
    "spaces and empty cells": "a x y AP1 RSS (dBm)\n1 0.5 1250.25 -50.5\n 2 1251.5 -61\n1 1  -5\n"
    "1 2 1253 -57.25",
    "numpy": "# " + CLEAN.replace(",", " "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands points": EUROPEAN.replace("125", "1.25"),
    "thousands spaces": EUROPEAN.replace("125", "1\u00a025").replace("0,25;", "0,250;"),
    "thousands commas": CLEAN.replace(",", ";").replace("125", "1,25"),
    "letter case": CLEAN.swapcase(),
    "spacing": table(" X , Y ,ap1_rss(dBm) ", "{}"),
    "other position names": table("pos_x [m],Position Y (m),AP1 RSS (dBm)", "{}"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": 'Survey of x and y, 2nd "floor\norigin,51.5,-0.1\n\n' + CLEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "comments": CLEAN.replace("\n2,", '\n# moved 2,"m\n#9,9,-9\n2,'),
    "units row": CLEAN.replace(")\n", ")\nm,m,dBm\n"),
    "units in cells": table(HEADER, "{} dBm"),
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "pandas index": table("," + HEADER, "{n},{}"),
    "R index": table(HEADER, '"{n}",{}'),
    "spaced index": table(HEADER, "{n},{}").replace(",", "  "),
    "unnamed numbers": table(HEADER, "{},7"),
    "unnamed remarks": table(HEADER + ",,", '{},,"a, b\nc",more'),
    "totals": table("name," + HEADER, "Max,{}") + "\nTotal,4.5,3754.75,-168.75",
    "joined files": CLEAN.replace("\n2,1253", f"\n\ufeff{HEADER}\n2,1253"),
    "empty cells": CLEAN + "1,1,\n,1,-50\n1,1\n1,1,NaN\n1,1,n/a\n1,1,#DIV/0!\n1,1,-inf\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", SAME)
def test_form_gives_the_clean_result(tmp_path, form, encoding):
    survey = read(tmp_path, SAME[form], encoding)
    assert np.column_stack([survey.positions, survey.heard.values]).tolist() == EXPECTED
    assert survey.unit == "dBm"


@pytest.mark.parametrize(
    ("name", "page"), [("Stärke", "cp1252"), ("Stärke", "cp850"), ("Уровень", "cp1251")]
)
def test_a_column_is_found_in_a_legacy_code_page(tmp_path, name, page):
    survey = read(tmp_path, table(f"x,y,{name}", "{}"), page, value_column=name)
    assert survey.heard.values.tolist() == [-50.5, -61, -57.25]


REFUSED = {
    "": "no header",
    "1,2,-50\n3,4,-60": "no header",
    "x,y,v": "no rows",
    "x,y,v\n1,2,": "no row has a position and a reading",
    "x,y,rssi,snr\n1,2,3,4": "no column is named 'v'; give --value one of 'x', 'y', 'rssi', 'snr'",
    "Title\na;b;v\n1;2;3": "give --x one of 'a', 'b', 'v'",
    "x,y,v,v\n1,2,3,4": "'v', 'v' all fit --value",
    "x,y,v\n1,2,3\n1,2,about 3": "line 3: 'about 3' in 'v' is not a number",
    "x,y,v\n1,2,1_0": "not a number",
    "lat,lon,v\n51.5,0.1 W,3": "not a number",
    "lat,lon,v\n5130.5,7.5,3": "decimal degrees",
    "lat,lon,v\n51.5,7.5,3\n15.5,7.5,3": "stray fixes",
    "x (m),y (cm),v\n1,2,3": "one unit",
    "x\ty\tv\n1,250\t2\t3": "'1,250' in 'x' has a decimal or a thousands mark",
    "x,y,v\n0,5,1,5,-50,5\n0,5,2,5,-51,5": "line 2 .* commas may have split a number",
    "x,y,v\n0.5,950.5,-50\n0.5,1,250.5,50": "line 3 .* commas may have split a number",
    "x y v snr\n1 2 3 4\n1 3 4": "line 3 .* spaces hide an empty cell",
    "room x y v\nhall 2 1 2 -50\nhall 2 1 3 -50": "line 2 .* text may have been split",
    "x,y,v\n0,0,-50.5,7.5\n1,0,-51.5,7.5": "the first or the last",
    'x,y,v,note\n1,2,3,"a\n1,2,4,b\n1,2,5,c': "line 2 opens a quote",
    "x,y,v\n1,2,3\ny,x,v\n2,1,3": "line 3 begins a table with other columns",
}


@pytest.mark.parametrize("text", REFUSED)
def test_ambiguous_or_broken_file_gets_one_line_with_the_cause(tmp_path, text):
    with pytest.raises(InputError, match=REFUSED[text]) as error:
        read(tmp_path, text, value_column="v")
    assert "a.csv" in str(error.value)
    assert "\n" not in str(error.value)


def test_too_many_rows_are_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        read(tmp_path, "x,y,value\n" + "1,2,3\n" * 1_000_001)


@pytest.mark.slow
def test_damage_at_random_is_read_or_refused(tmp_path):
    rng = np.random.default_rng(0)
    refused = 0
    for form in list(SAME.values()) * 10:
        letters = list(form)
        for index in rng.integers(len(letters), size=3):
            letters[index] = rng.choice(["", *',;\t\n "#.-e9(²'])
        try:
            survey = read(tmp_path, "".join(letters))
        except InputError:
            refused += 1
        else:
            assert np.isfinite(survey.positions).all() and np.isfinite(survey.heard.values).all()
    assert 0 < refused < 10 * len(SAME)
