"""Writes tests/version_2: ``python tests/make_version_2.py``.

It is run once, by the release that introduces format version 2, and never again after that.
"""

from pathlib import Path

import necklace as nk

FOLDER = Path(__file__).parent / "version_2"

if __name__ == "__main__":
    if FOLDER.exists():
        raise SystemExit(f"{FOLDER} exists; once it is released, it must stay as it is")
    nk.save(nk.find(nk.random_elastic(60, 1.2, 1), (1.0, 1.5)), FOLDER / "system")
    light = nk.random_multilayer(
        60, 1500, 15, 1, indices=(1.3, 3.4), angle=10, polarization="p", extinction=1e-5
    )
    nk.save(nk.find(light, (1200, 1400)), FOLDER / "light")
    nk.survey(nk.anderson(40, 0, 0), (0.7, 1.3), range(2), disorder=2, out=FOLDER / "survey")
    nk.ensemble("anderson", [0.5, 1], range(6), shape=[8, 16], disorder=1, out=FOLDER / "ensemble")
    for lock in FOLDER.glob("*/.necklace.lock"):
        lock.unlink()
