import pytest

from xsolar import SolarWarning, TableError

WESTERN = "Estação;Data;Insolação (h);Tmáx (°C)\nSão João;2020-01-01;1,5;30\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_unicode_and_western_text_need_no_argument(read, encoding):
    ds = read(WESTERN.encode(encoding))
    assert ds.station.item() == "São João"
    assert ds["Insolação"].item() == 1.5
    assert ds["Tmáx"].units == "°C"


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("gb18030", "日期,日照时数(h),总辐射(MJ/m2)", "日照时数"),
        ("cp949", "일시,평균기온(°C),합계 일조시간(hr)", "평균기온"),
        ("cp1251", "Дата,Солнце (ч),Радиация (МДж/м2)", "Солнце"),
    ],
)
def test_other_code_pages_are_guessed_aloud(read, encoding, header, name):
    content = f"{header}\n2020-01-01,1.5,3\n".encode(encoding)
    with pytest.warns(SolarWarning, match=r"a guess. If names look wrong, pass encoding="):
        assert read(content)[name].item() == 1.5
    assert read(content, encoding=encoding)[name].item() == 1.5


def test_one_stray_byte_does_not_garble_utf8(read):
    content = WESTERN.encode().replace("á".encode(), "á".encode("cp1252"))
    with pytest.warns(SolarWarning, match="UTF-8 with stray bytes"):
        assert list(read(content)) == ["Insolação", "Tmáx"]


def test_a_wrong_encoding_is_refused(read):
    with pytest.raises(TableError, match=r"line 2 is not valid utf-8. Pass the right encoding="):
        read(b"date,x\n2020-01-01,\xe9\n", encoding="utf-8")
    with pytest.raises(TableError, match="Unknown encoding 'western'"):
        read(WESTERN, encoding="western")
