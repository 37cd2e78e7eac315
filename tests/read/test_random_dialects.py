"""A table is read alike however it is written: any separator, number format and encoding."""

import csv
import gzip
import io
import random

import pytest

from tests.read.small_table import assert_read

NOTES = ["", "plain", "Müller", "a,b;c|d", 'say "hi"', "two\nlines", "tab\there", "NA", "12.5.2025"]


def random_number_format(rng, mark):
    """Returns a function that writes an amount, given in cents."""
    thousands = rng.choice(["", " ", "'", "," if mark == "." else "."])
    template = rng.choice(["{}", "{}", "{} €", "${}", " {} "])
    negative = rng.choice(["-{}", "({})"])

    def spell(cents):
        whole = f"{abs(cents) // 100:,}".replace(",", thousands)
        text = template.format(f"{whole}{mark}{abs(cents) % 100:02}")
        return negative.format(text.strip()) if cents < 0 else text

    return spell


def in_random_dialect(rng, columns):
    """Returns the bytes of a file with these columns of cents, and perhaps some of text."""
    separator = rng.choice(",;\t|")
    ending = rng.choice(["\n", "\r\n", "\r"])
    mark = rng.choice(".,")
    size = len(columns["y"])
    cells = {}
    for name, cents in columns.items():
        spell = random_number_format(rng, mark)
        cells[name] = [spell(amount) for amount in cents]
    for name in rng.sample(["note", "", "Straße"], rng.randint(0, 3)):
        cells[name] = rng.choices(NOTES, k=size)
    names = rng.sample(list(cells), len(cells))
    trailing = [""] * rng.choice([0, 0, 1, 3])

    text = io.StringIO()
    text.write(rng.choice(["", "", f"sep={separator}\n", "# a; b, c\n\n"]).replace("\n", ending))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator="\r\n", quoting=quoting)
    writer.writerow([rng.choice([name, name.upper(), f" {name} "]) for name in names] + trailing)
    for index in range(size):
        writer.writerow([cells[name][index] for name in names] + trailing)
        if rng.random() < 0.05:
            writer.writerow([""] * rng.choice([0, len(names)]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    content = text.getvalue().replace("\r\n", ending).encode(encoding)
    return gzip.compress(content) if rng.random() < 0.2 else content


@pytest.mark.parametrize("seed", range(120))
def test_a_random_table_in_a_random_dialect(score_file, seed):
    rng = random.Random(seed)
    size, top = rng.randint(3, 40), rng.choice([900, 10**6, 10**9])
    cents = {
        "y": rng.sample(range(-top // 10, top), size),
        "w": rng.choices(range(1, top), k=size),
        "p": rng.choices(range(-top, top, top // 5), k=size),
    }
    values = {}
    for name, column in cents.items():
        values[name] = [amount / 100 for amount in column]
    assert_read(score_file(in_random_dialect(rng, cents)), **values)
