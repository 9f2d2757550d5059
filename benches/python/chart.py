"""Draws bx's time beside each peer's, for parsing and for printing."""

from math import log10

# A label, and for each direction the ratio and its target if it has them.
Row = tuple[str, list[tuple[float | None, float | None]]]

WIDTH, ROW, TOP, DECADE = 960, 22, 58, 105
MIDDLES = (375, 715)


def bar(middle: int, y: int, ratio: float, limit: float | None) -> list[str]:
    end = middle + DECADE * log10(ratio)
    colour = "#8a99a8" if limit is None else "#2a7f62" if ratio <= limit else "#c0563b"
    parts = [
        f'<rect x="{min(middle, end):.0f}" y="{y}" width="{abs(end - middle) + 1:.0f}"'
        f' height="16" fill="{colour}"/>'
    ]
    right = max(middle, end)
    if limit is not None:
        at = middle + DECADE * log10(limit)
        parts.append(f'<path d="M{at:.0f} {y - 2}v20" stroke="black" stroke-width="2"/>')
        right = max(right, at)
    return [*parts, f'<text x="{right + 7:.0f}" y="{y + 13}">{ratio:.2g} ×</text>']


def chart(rows: list[Row]) -> str:
    """A bar for each ratio, on a logarithmic scale around the peer's time."""
    bottom = TOP + ROW * len(rows)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 34}"'
        ' font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="10" y="{bottom + 22}" fill="#555">A logarithmic scale. A black mark is a target:'
        " green meets it, red misses it, and grey has none.</text>",
    ]
    for middle, title in zip(MIDDLES, ["Parse", "Print"], strict=True):
        parts += [
            f'<text x="{middle}" y="22" text-anchor="middle" font-weight="bold">{title}</text>',
            f'<text x="{middle - 8}" y="44" text-anchor="end" fill="#555">← bx is faster</text>',
            f'<text x="{middle + 8}" y="44" fill="#555">slower →</text>',
            f'<path d="M{middle} 32V{bottom}" stroke="#999"/>',
        ]
    for index, (label, ways) in enumerate(rows):
        y, weight = TOP + index * ROW, "bold" if "mean" in label else "normal"
        parts.append(f'<text x="10" y="{y + 13}" font-weight="{weight}">{label}</text>')
        for middle, (ratio, limit) in zip(MIDDLES, ways, strict=True):
            parts += bar(middle, y, ratio, limit) if ratio else []
    return "\n".join([*parts, "</svg>\n"])
