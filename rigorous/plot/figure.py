"""matplotlib's figure, made to show in a notebook without pyplot. Importing this module imports matplotlib."""

import io

import matplotlib.figure


class Figure(matplotlib.figure.Figure):
    def rendered(self, kind: str, dpi: int = 130) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format=kind, dpi=dpi)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.rendered("png", 100)
