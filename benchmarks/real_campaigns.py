"""Fit the real tables of curvatures in ../shared/data, and run the reference years of spectra."""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.core.settings import Epochs
from thetatheta.io.screens import fit_table

DATA = Path(__file__).resolve().parents[2] / "shared/data"
J0437_DISTANCE = 156.79


def tables():
    """Print the fit to each published table."""
    j0437 = {"distance": J0437_DISTANCE * u.pc}
    j1141 = {"priors": {"inclination": (73, 3), "distance": (10000, 3500)}}
    for table, ephemeris, given in [
        ("J0437-4715.dat", "campaigns/J0437-4715.par", j0437),
        ("J0437-4715_bowshock.txt", "par/J0437-4715.par", j0437),
        ("J1643-1224.txt", "par/J1643-1224.par", {}),
        ("J1141-6545.dat", "campaigns/J1141-6545.par", j1141),
    ]:
        start = time.perf_counter()
        fit = tt.fit_screen(DATA / "campaigns" / table, DATA / ephemeris, **given)
        print(f"{table}, in {time.perf_counter() - start:.0f} s:\n{fit}\n")


def tracks():
    """Count the 25 tracks of PSR J0437-4715 that are placed as published, labelled or not."""
    arcs, published = (
        np.genfromtxt(DATA / f"campaigns/J0437-4715_{name}.csv", delimiter=",", names=True)
        for name in ("tracks", "screens")
    )
    for name, seed in [("labelled", 0), ("unlabelled", 1), ("unlabelled", 2)]:
        rows = np.random.default_rng(seed).permutation(arcs)
        table = {column: rows[column] for column in rows.dtype.names}
        if name == "unlabelled":
            del table["track"]
        settings = Epochs(distance=J0437_DISTANCE)
        fit = fit_table(table, DATA / "par/J0437-4715.par", settings, None)[2]
        found, agreeing = set(), set()
        for index, screen in enumerate(fit.screens):
            counts = np.bincount(rows["track"][fit.track == index].astype(int))
            # A screen is that of a published track if it has two thirds of that track's 18 arcs.
            if counts.max() >= 12:
                found.add(track := counts.argmax())
                value, error = screen.best.values["fractional_distance"]
                sigma = np.hypot(error, published["published_s_err"][track])
                if abs(value - published["published_s"][track]) < 3 * sigma:
                    agreeing.add(track)
        placed = sum(screen.best.has_distance for screen in fit.screens)
        print(
            f"{name}: {len(found)} found, {len(fit.screens) - len(found)} false, "
            f"{placed} placed, {len(agreeing)} within 3σ of the published place"
        )


def years():
    """Take two simulated years from their spectra to the screen, and one from three epochs too."""
    for name in ("diffuse", "tilted/year"):
        ephemeris = DATA / name / "pulsar.par"
        with TemporaryDirectory() as out:
            arcs = tt.run(DATA / name, out, par=ephemeris).arcs
    for first in range(4):
        three = arcs[np.isin(arcs["mjd"], np.unique(arcs["mjd"])[first::4])]
        print("three epochs of the last:", repr(tt.fit_screen(three, ephemeris)))


if __name__ == "__main__":
    cases = {case.__name__: case for case in (tables, tracks, years)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    cases[parser.parse_args().case]()
