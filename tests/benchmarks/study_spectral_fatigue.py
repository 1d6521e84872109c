"""The spectral methods beside FLife's, on the same spectra."""

import numpy as np

from engine.fatigue import SNCurve, spectral
from tests.benchmarks.timing import report

HERTZ = np.linspace(0, 20, 4001)


def hump(middle, width):
    return np.exp(-0.5 * ((HERTZ - middle) / width) ** 2) / width


# MPa²/Hz.
SPECTRA = {
    "flat": 100.0 * ((HERTZ >= 0.1) & (HERTZ <= 1)),
    "narrow": 40 * hump(2, 0.05),
    "1x, 3x and 5x": 40 * hump(2.25, 0.1) + 60 * hump(6.75, 0.3) + 13 * hump(11.25, 0.5),
    "waves and VIV": 80 * hump(0.12, 0.02) + 5 * hump(4, 0.2),
}


def main():
    import FLife

    peers = {
        spectral.narrow_band: (FLife.Narrowband, {}),
        spectral.dirlik: (FLife.Dirlik, {}),
        spectral.tovo_benasciutti: (FLife.TovoBenasciutti, {"method": "method 2"}),
    }
    for method, (peer, options) in peers.items():
        worst = 0.0
        for density in SPECTRA.values():
            data = FLife.SpectralData(input={"PSD": density, "f": HERTZ})
            for m, log_a in ((3, 12.164), (4.38, 15.061), (5, 15.606)):
                ours = method(spectral.Moments.of_spectrum(HERTZ, density * 1e12), SNCurve(m=m, log_a=log_a))
                # FLife's curves take the amplitude.
                worst = max(worst, abs(ours * peer(data).get_life(C=10**log_a / 2**m, k=m, **options) - 1))
        report(f"{method.__name__}: largest difference from FLife", f"{worst:.1e}", "1%", worst < 0.01)


if __name__ == "__main__":
    main()
