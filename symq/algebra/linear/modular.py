"""Primes, and the way back from a residue to a fraction."""

from collections.abc import Iterator

from flint import fmpz


def primes(length: int) -> Iterator[int]:
    """Primes of this many bits, downward from a place that no input is likely to favour."""
    candidate = (31 << length) // 37 | 1
    while True:
        if fmpz(candidate).is_probable_prime():
            yield candidate
        candidate -= 2


def reconstructed(residue: fmpz, modulus: fmpz) -> tuple[fmpz, fmpz]:
    """Small numbers p and q with p = q * residue, by Euclid's algorithm stopped half way."""
    half = modulus.bit_length() // 2
    (a, s), (b, t) = (modulus, fmpz(0)), (residue % modulus, fmpz(1))
    while b.bit_length() > half:
        shift = max(a.bit_length() - 2000, 0)
        stop = max(half - shift, 1040 if shift else 0)
        w, x, y, z = _steps(int(a >> shift), int(b >> shift), stop)
        if not x:
            w, x, y, z = 0, 1, 1, -(a // b)
        pairs = [(w * a + x * b, w * s + x * t), (y * a + z * b, y * s + z * t)]
        (b, t), (a, s) = sorted((-r, -c) if r < 0 else (r, c) for r, c in pairs)
    return b, t


def _steps(a: int, b: int, stop: int) -> tuple[int, int, int, int]:
    """The matrix of Euclid's steps down to ``stop`` bits. Leading bits decide them (Lehmer)."""
    w, x, y, z = 1, 0, 0, 1
    while b.bit_length() > stop:
        quotient, rest = divmod(a, b)
        a, b, w, x, y, z = b, rest, y, z, w - quotient * y, x - quotient * z
    return w, x, y, z
