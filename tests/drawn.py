"""What the tests of plots share."""

import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def render_and_close_figures():
    # Text that matplotlib cannot set, like much else, fails only when it is drawn.
    with plt.rc_context({"figure.dpi": 30}):
        yield
    for number in plt.get_fignums():
        plt.figure(number).set_layout_engine("none")
        plt.figure(number).canvas.draw()
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
