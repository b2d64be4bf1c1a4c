"""A coverage-guided fuzz of the table readers. It is not among the tests, and needs atheris.

    pip install atheris
    python tests/test_spm/readers/fuzz_tables.py FOLDER -max_total_time=600

FOLDER gets the corpus, which starts from the tables of the tests, and any input that ends in
something other than our own input error or takes over 20 s.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[3]
sys.path[:0] = [str(ROOT), str(ROOT / "tests" / "helpers")]

with atheris.instrument_imports(include=["spm._readers", "hcr._empirical"]):
    import hcr._empirical.readers
    import spm._readers.long

import hcr  # noqa: E402
import spm  # noqa: E402

OPTIONS = [
    {},
    {"years": (1970, 2020)},
    {"where": {"stock": "a"}},
    {"decimal": ","},
    {"catch": "landings+discards"},
    {"series": "series"},
    {"time": "year+quarter"},
    {"dates": "day-first"},
]
WORDS = (
    "year catch index landings discards Total stock series value quarter month season length"
    " numbers effort advice cv _se _low _high _time _duration _sd_factor timeC obsC timeI obsI"
    " 2001 2001/02 2001Q2 2001_3 01/07/2001 1,234 1.234 1e308 1e-320 -1 NA * (1) + % #"
)


def read(content: bytes) -> None:
    """The first byte chooses the reader and its options."""
    if len(content) < 2:
        return
    PATH.write_bytes(content[1:])
    reader = (spm.read_stock, hcr.read_history, spm.read_stocks, hcr.read_lengths)[content[0] % 4]
    with contextlib.suppress(spm.InputError):
        reader(PATH, **OPTIONS[content[0] // 4 % len(OPTIONS)])


def seed(corpus: Path) -> None:
    from test_dialects import SAVINGS
    from test_printed_tables import LENGTHS, PRINTED

    cases = ROOT.glob("validation_data/faults/*/*.csv")
    texts = [own for some in (SAVINGS, PRINTED, LENGTHS) for own in some.values()]
    texts += [path.read_text() for path in cases if path.stat().st_size < 2000]
    texts += [
        "year,quarter,catch,index\n" + "".join(f"{y},{q},5,{y}\n" for y in (1, 2) for q in "1234")
    ]
    corpus.mkdir(parents=True, exist_ok=True)
    for n, text in enumerate(own for own in texts if isinstance(own, str)):
        rows = text.splitlines(keepends=True)
        short = "".join(rows[:7] + rows[7:][-4:])  # so that many more are tried
        for reader in range(4):
            (corpus / f"seed-{n}-{reader}").write_bytes(bytes([reader]) + short.encode())


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    seed(folder / "corpus")
    (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    flags = [f"-dict={folder}/words", f"-artifact_prefix={folder}/", "-timeout=20", "-max_len=1500"]
    with tempfile.TemporaryDirectory() as scratch:
        PATH = Path(scratch) / "stock.csv"
        atheris.Setup([sys.argv[0], str(folder / "corpus"), *flags, *sys.argv[2:]], read)
        atheris.Fuzz()
