"""How the figures of a stock, or of one of its regions, are named."""


def figure_file(name: str, region: str) -> str:
    """`cpue.png`, or `cpue.north.png`. A region's name comes second, since Windows reserves some, such as Aux."""
    return f"{name}.{region}.png" if region else f"{name}.png"


def beside_legend(title: str, region: str) -> str:
    """A title that has half the width, so that the region needs a line of its own."""
    return f"{title}\nRegion: {region}" if region else title


def figure_subject(stock: str, region: str) -> str:
    """What a figure's title starts with."""
    return f"{stock}, {region}" if region else stock
