"""Today's subdivisions by ISO 3166-2 code, with their names in ISO's list and in Unicode's CLDR."""

import io
import re
import subprocess
import tarfile
from collections import defaultdict
from functools import cache
from xml.etree import ElementTree

import pandas as pd

from data.rebuild import download, from_npm
from mrf_core.inputs.join.spelling.forms import lookup_keys

ISO, CLDR_CORE = "iso-3166@4.4.0", "unicode-cldr-core=41-0.1"
CLDR_NOTICE = "./usr/share/doc/unicode-cldr-core/copyright"
_COMMON = "./usr/share/unicode/cldr/common/"
_EVERYWHERE = ("en", "es", "fr", "de")  # besides each country's official languages
# CLDR gives these codes the names of other regions: Iran and Morocco have renumbered theirs.
_STALE = re.compile(r"IR-|MA-[0-9]|GB-LND|TW-CY")
# Model-written: spellings of statistical offices that neither list has.
_MORE = {
    "AR-C": ["Capital Federal", "CABA"],
    "MX-CMX": ["Distrito Federal", "Mexico City", "CDMX"],
    "MX-MEX": ["Estado de México", "State of Mexico"],
    "ES-PV": ["Euskadi"],
    "IT-23": ["Aoste", "Valle d'Aosta"],
    "IT-32": ["Trentino-Alto Adige/Südtirol"],
    "IN-OR": ["Orissa", "Odisha"],
    "IN-UT": ["Uttaranchal", "Uttarakhand"],
    **{"KR-43": ["충북"], "KR-44": ["충남"], "KR-45": ["전북"], "KR-46": ["전남"]},
    **{"KR-47": ["경북"], "KR-48": ["경남"], "RU-KEM": ["Кемеровская область - Кузбасс"]},
    "RU-SA": ["Республика Саха (Якутия)"],
    "UA-32": ["Kyiv Oblast"],
    "BG-23": ["София област"],
    "BG-22": ["София столица"],
    "ID-YO": ["DI Yogyakarta", "D.I. Yogyakarta"],
}


def iso_subdivisions() -> pd.DataFrame:
    """By code: its parent, ISO's `names`, and CLDR's `english` name and `translations`."""
    entry = r"""code: '(.+)',\s+name: ['"](.+)['"],\s+parent: '(.+)'"""
    rows = re.findall(entry, from_npm(ISO, "2.js").read().decode())
    iso = pd.DataFrame(rows, columns=["code", "name", "parent"]).set_index("code")
    # 'Catalunya [Cataluña]' is two.
    parts = iso["name"].map(lambda text: [n.strip(" *†") for n in re.split(r"[\[\]()/;]", text)])
    iso["names"] = [[*filter(None, own), *_MORE.get(code, [])] for code, own in parts.items()]
    known = _cldr_names()
    by_name = _codes_by_name(iso)
    translations = {code: names for code, names in known.items() if not _STALE.match(code)}
    for code, names in known.items():  # under a code that has changed since
        meant = by_name[code[:2], lookup_keys(names.get("en", ""))[2]]
        if len(meant) == 1 and code not in iso.index:
            translations.setdefault(min(meant), names)
    iso["english"] = [translations.get(code, {}).get("en") for code in iso.index]
    iso["translations"] = [list(translations.get(code, {}).values()) for code in iso.index]
    return iso


def stale_translations() -> dict[tuple[str, str], list[str]]:
    """By country and English name, for the regions whose codes in CLDR are out of date."""
    return {
        (code[:2], lookup_keys(names.get("en", ""))[2]): list(names.values())
        for code, names in _cldr_names().items()
        if _STALE.match(code) and code[3].isdecimal()
    }


def _codes_by_name(iso: pd.DataFrame) -> dict[tuple[str, str], set[str]]:
    codes = defaultdict(set)
    for code, names in iso["names"].items():
        for key in filter(None, (lookup_keys(name)[2] for name in names)):
            codes[code[:2], key].add(code)
    return codes


@cache
def _cldr_names() -> dict[str, dict[str, str]]:
    """By code and language."""
    files = cldr_files()
    official = defaultdict(set)
    for territory in ElementTree.fromstring(files["supplemental/supplementalData.xml"]).iter(
        "territory"
    ):
        for spoken in territory.iterfind("languagePopulation[@officialStatus]"):
            language = spoken.get("type").partition("_")[0]
            official[territory.get("type")].add("no" if language == "nb" else language)
    names: dict[str, dict[str, str]] = defaultdict(dict)
    for path, content in sorted(files.items()):
        if path.startswith("subdivisions/"):
            language = path.removeprefix("subdivisions/").removesuffix(".xml")
            for item in ElementTree.fromstring(content).iter("subdivision"):
                country, rest = item.get("type")[:2].upper(), item.get("type")[2:].upper()
                if language in _EVERYWHERE or language in official[country]:
                    names[f"{country}-{rest}"][language] = item.text.rstrip("²³¹")
    return names


@cache
def cldr_files() -> dict[str, bytes]:
    package = download("apt-get", "download", "-qq", CLDR_CORE)
    unpack = ["dpkg-deb", "--fsys-tarfile", "/dev/stdin"]
    content = subprocess.run(unpack, input=package, check=True, capture_output=True).stdout
    wanted = (f"{_COMMON}subdivisions/", f"{_COMMON}supplemental/supplementalData", CLDR_NOTICE)
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        return {
            member.name.removeprefix(_COMMON): archive.extractfile(member).read()
            for member in archive
            if member.isfile() and member.name.startswith(wanted)
        }
