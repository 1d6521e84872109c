"""Inputs on which the fuzzer once made a reader fail, and seeded mutations of valid files."""

import random
from pathlib import Path

import pytest

from tests.fuzz.targets import SEEDS, exercise, write_seeds

FINDINGS = sorted((Path(__file__).parent / "findings").glob("*.bin"))


@pytest.mark.parametrize("path", FINDINGS, ids=lambda path: path.stem)
def test_a_finding_is_read_or_refused(path):
    assert exercise(path.name.partition("-")[0], path) in (True, False)


@pytest.mark.parametrize("target", SEEDS)
def test_the_seeds_are_read_and_their_mutations_read_or_refused(tmp_path, target):
    write_seeds(target, tmp_path)
    chance = random.Random(0)
    for seed in sorted(tmp_path.glob("seed?")):
        assert exercise(target, seed)
        whole = seed.read_bytes()
        for _ in range(25):
            data = bytearray(whole)
            for _ in range(3):
                data[chance.randrange(len(data))] = chance.choice(b'\0\xff\x7f\n,"9-')
            seed.write_bytes(data)
            exercise(target, seed)
