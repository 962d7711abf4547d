import numpy as np
from astropy.io import fits

PERIOD, DM, BINS = 0.005, 12.0, 64


def write_archive(path, dyn, kind="AABBCRCI", dedispersed=False, mode="PSR", added=0.0, turns=0.0):
    """Fold-mode PSRFITS of a two-peaked pulse with a mean flux of 1, in descending channels.

    `added[time, channel, bin]` is interference, in ascending channels.
    `turns[time]` moves the pulse.
    """
    rng = np.random.default_rng(0)
    nu, flux = dyn.frequency.value[::-1], dyn.flux[:, ::-1]
    delay = 0 * nu if dedispersed else DM / 2.41e-4 / nu**2 / PERIOD
    phase = np.arange(BINS) / BINS - delay[:, None] - np.reshape(turns, (-1, 1, 1, 1))
    pulse = sum(
        height * np.exp(25 * (np.cos(2 * np.pi * (phase - at)) - 1))
        for at, height in [(0.2, 1), (0.45, 0.4)]
    )
    total = flux[:, None, :, None] * pulse / pulse.mean()
    total = total + np.broadcast_to(added, (*flux.shape, BINS))[:, None, ::-1]
    shares = {
        "AABBCRCI": [0.7, 0.3, 0.2, -0.1],
        "AABB": [0.7, 0.3],
        "IQUV": [1, 0.4, 0.3, -0.2],
        "AA+BB": [1],
    }[kind]
    data = total * np.reshape(shares, (-1, 1, 1))
    data = data + rng.uniform(50, 90, (*data.shape[:3], 1)) + rng.normal(0, 0.3, data.shape)
    offsets, scales = data.mean(axis=3), np.ptp(data, axis=3) / 30000
    weights = np.ones(flux.shape)
    weights[:, 5] = 0
    rows, count, channels = offsets.shape
    columns = [
        fits.Column("OFFS_SUB", "D", array=dyn.time.value),
        fits.Column("DAT_FREQ", f"{channels}E", array=np.tile(nu, (rows, 1))),
        fits.Column("DAT_WTS", f"{channels}E", array=weights),
        fits.Column("DAT_OFFS", f"{count * channels}E", array=offsets.reshape(rows, -1)),
        fits.Column("DAT_SCL", f"{count * channels}E", array=scales.reshape(rows, -1)),
        fits.Column(
            "DATA",
            f"{data[0].size}I",
            dim=f"({BINS},{channels},{count})",
            array=np.rint((data - offsets[..., None]) / scales[..., None]),
        ),
    ]
    about = {
        "NBIN": BINS,
        "NCHAN": channels,
        "NPOL": count,
        "POL_TYPE": kind,
        "DM": DM,
        "TBIN": "*",
    }
    primary = {
        "FITSTYPE": "PSRFITS",
        "OBS_MODE": mode,
        "SRC_NAME": "J1234+5678",
        "STT_IMJD": 59000,
        "STT_SMJD": 43200,
        "STT_OFFS": 0.0,
    }
    fits.HDUList(
        [
            fits.PrimaryHDU(header=fits.Header(primary)),
            fits.BinTableHDU.from_columns(
                [fits.Column("DEDISP", "I", array=[0, int(dedispersed)])], name="HISTORY"
            ),
            fits.BinTableHDU.from_columns(
                [fits.Column("REF_F0", "D", array=[1 / PERIOD])], name="POLYCO"
            ),
            fits.BinTableHDU.from_columns(columns, fits.Header(about), name="SUBINT"),
        ]
    ).writeto(path)
