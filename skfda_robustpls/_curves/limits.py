"""How large a problem may be. Each limit is checked before the work that it bounds."""

from __future__ import annotations

# A fit holds square matrices over y's coordinates, and over one curve's basis functions.
MAX_COORDINATES = {"X": 20_000, "Y": 1000}
MAX_BASIS_FUNCTIONS = 1000


def check_coordinates(total: int, side: str, source: str, at_least: bool = False) -> None:
    """Refuse X or y, by `side`, once `source` has brought it to too many coordinates."""
    if total > MAX_COORDINATES[side]:
        raise ValueError(
            f"{source} brings {'X' if side == 'X' else 'y'} to {'at least ' * at_least}{total} "
            "coordinates (basis functions, columns and categories); the limit is "
            f"{MAX_COORDINATES[side]}. Use fewer, or curves with a smaller weight_basis_{side}."
        )


def check_basis_size(count: int, argument: str, source: str) -> None:
    """Refuse a basis that is too large for the curves `source`."""
    if count > MAX_BASIS_FUNCTIONS:
        raise ValueError(
            f"{argument}: {source} would get {count} basis functions; the limit is "
            f"{MAX_BASIS_FUNCTIONS} coordinates for a curve. Give a smaller basis."
        )
