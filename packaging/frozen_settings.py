"""How numba is set up, alike for the build that compiles the kernels and the application that loads them."""

import platform

COMPILE_INTO = "RISERSCOPE_COMPILE_INTO"
BUILD_ID = "build-id.txt"


def numba_environment() -> dict[str, str]:
    """The kernels are compiled for the oldest processor that numpy runs on, not for the builder's."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return {
        "NUMBA_CPU_NAME": "x86-64-v2" if is_x86 else "generic",
        "NUMBA_CPU_FEATURES": "+sse2" if is_x86 else "+neon",
        "NUMBA_CACHE_LOCATOR_CLASSES": "frozen_cache.Locator",
    }
