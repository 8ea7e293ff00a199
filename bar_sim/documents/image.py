"""A figure as a small PNG, which a page can hold within itself."""

import base64
from dataclasses import dataclass
from io import BytesIO

import PIL.Image
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Image:
    name: str
    caption: str
    png: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> "Image":
        drawn, small = BytesIO(), BytesIO()
        figure.savefig(drawn, format="png", pil_kwargs={"compress_level": 0})
        # A palette takes a third of the space, and a page holds dozens of figures.
        PIL.Image.open(drawn).convert("RGB").quantize(128, PIL.Image.Quantize.FASTOCTREE).save(
            small, "png"
        )
        return cls(name, caption, small.getvalue())

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()
