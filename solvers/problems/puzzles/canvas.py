"""What the pictures of boards of squares have in common. In an SVG, one unit is one square."""

INK, LIGHT, DARK, FAULT = "#1f2430", "#f3ead8", "#c9b08a", "#e5002b"
RESET = "\x1b[0m"

_MAX_PIXELS = 720
_MAX_PIXELS_A_SQUARE = 60
_FRAME_PIXELS = 8


def svg(rows: int, cols: int, title: str, parts: list[str]) -> str:
    """The parts in a dark frame, scaled to a size that suits a page."""
    scale = min(_MAX_PIXELS / max(rows, cols), _MAX_PIXELS_A_SQUARE)
    frame = _FRAME_PIXELS / scale
    width, height = cols + 2 * frame, rows + 2 * frame
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-frame:g} {-frame:g} {width:g} {height:g}" '
        f'width="{width * scale:.0f}" height="{height * scale:.0f}" role="img"><title>{title}</title>'
        f'<rect x="{-frame:g}" y="{-frame:g}" width="{width:g}" height="{height:g}" rx="{frame:g}" fill="{INK}"/>'
        f"{''.join(parts)}</svg>"
    )


def plain_board(rows: int, cols: int) -> str:
    return f'<rect width="{cols}" height="{rows}" fill="{LIGHT}"/>'


def chessboard(rows: int, cols: int) -> str:
    """Each row's dark squares are the dashes of one thick line."""
    lines = "".join(f"M{1 - row % 2} {row + 0.5}H{cols}" for row in range(rows))
    return f'{plain_board(rows, cols)}<path stroke="{DARK}" stroke-dasharray="1" d="{lines}"/>'


def painted(text: str, ink: str, paper: str) -> str:
    """Text for the terminal, in two colours written as in an SVG."""
    fore, back = (";".join(map(str, bytes.fromhex(colour[1:]))) for colour in (ink, paper))
    return f"\x1b[38;2;{fore};48;2;{back}m{text}{RESET}"


def too_large(rows: int, cols: int) -> str:
    return f"A board of {rows}x{cols} is too large for the terminal: draw it with --picture."
