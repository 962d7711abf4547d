"""Hide samples of the real observations in ../shared/data, and score each fill on them."""

import numpy as np
from reference import DATA

import thetatheta as tt
from thetatheta.spectra.cleaning.filling import fill_gaps
from thetatheta.spectra.cleaning.membrane import fill_smoothly


def hidden_samples(shape, rng):
    times, channels = shape
    rows, columns = np.zeros(shape, bool), np.zeros(shape, bool)
    rows[times // 3 : times // 3 + 3] = rows[times // 2 : times // 2 + times // 10] = True
    columns[:, channels // 3 : channels // 3 + channels // 30] = True
    columns[:, rng.random(channels) < 0.1] = True
    return {"subintegrations": rows, "channels": columns, "scattered": rng.random(shape) < 0.2}


def main():
    rng, ratios = np.random.default_rng(0), {}
    for pattern in ("arecibo/*", "j0437/*", "j1603/*", "b0834/*.npz"):
        for path in sorted(DATA.glob(pattern)):
            truth = tt.clean(tt.read(path)).measured
            for kind, hidden in hidden_samples(truth.shape, rng).items():
                misses = []
                for fill in (fill_gaps, fill_smoothly):
                    fill(flux := np.where(hidden, np.nan, truth))
                    misses.append(np.nanstd((flux - truth)[hidden]))
                ratios.setdefault(kind, []).append(misses[0] / misses[1])
    for kind, found in ratios.items():
        print(
            f"{kind}: Wiener's rms miss is {np.median(found):.2f} of Laplace's,",
            f"from {min(found):.2f} to {max(found):.2f} over {len(found)} files",
        )


if __name__ == "__main__":
    main()
