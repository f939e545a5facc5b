"""Does the two-dimensional work of a picture: decodes textures, labels comparisons, and encodes PNG and GIF."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from quatshade.errors import InputError

BACKGROUND = (246, 247, 249)
_TEXT_COLOUR = (40, 44, 52)
RAMP_TEXELS = 256
"""The width of the colour ramp as a texture."""
RAMP_COLOURS = [(206, 211, 220), (247, 212, 96), (235, 120, 48), (176, 24, 64)]
"""Grey for no difference, then yellow and orange, to red for the largest."""

# The layout of a comparison, in pixels.
_TITLE_HEIGHT = 48
_TITLE_CENTRE_Y = 0.6 * _TITLE_HEIGHT
_TITLE_FONT_SIZE = 20
_LEGEND_HEIGHT = 64
_LEGEND_FONT_SIZE = 14
_RAMP_WIDTH, _RAMP_HEIGHT = 280, 12
_GAP_ABOVE_RAMP = 10
_GAP_BESIDE_RAMP = 8
_CAPTION_BELOW_RAMP_TOP = 32

_MAX_TITLE_LENGTH = 32
_MAX_TEXTURE_SIDE = 1024
"""A picture is too small to show more detail than this."""
_LARGEST_LOSSLESS_BYTES = 100_000
_JPEG_QUALITY = 92
_GIF_COLOURS = 255
_GIF_SAMPLE_FRAMES = 6
"""A clip's colours are chosen from about this many of its frames."""


def decode_texture(data: bytes) -> Image.Image:
    """Decode a PNG, JPEG or WebP file as RGBA, and shrink it if it is large."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's remarks on a file are of no use to someone who is drawing it
        image: Image.Image = Image.open(io.BytesIO(data), formats=["PNG", "JPEG", "WEBP"])
        if image.mode.startswith("I"):  # 16-bit grey, which converting would clip
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        red, green, blue, alpha = image.convert("RGBA").split()
    # Shrinking RGBA turns transparent texels black, and an opaque material shows them. So shrink alpha separately.
    colour = Image.merge("RGB", [red, green, blue])
    colour.thumbnail((_MAX_TEXTURE_SIDE, _MAX_TEXTURE_SIDE))
    alpha.thumbnail((_MAX_TEXTURE_SIDE, _MAX_TEXTURE_SIDE))
    return Image.merge("RGBA", [*colour.split(), alpha])


def load_texture(read_image: Callable[[], bytes]) -> Image.Image | None:
    """Read and decode a surface's texture. If that fails, warn and return None."""
    try:
        return decode_texture(read_image())
    except (InputError, OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        reason = error if isinstance(error, InputError) else "it is not a readable PNG, JPEG or WebP"
        warnings.warn(f"drawing without a texture: {reason}", stacklevel=1)
        return None


def encode_texture(texture: Image.Image) -> bytes:
    """Encode an RGBA texture for a page. It is a PNG, unless that is large and there is no alpha to keep."""
    lossless = encode_png(texture)
    is_opaque = texture.getchannel("A").getextrema() == (255, 255)
    if len(lossless) <= _LARGEST_LOSSLESS_BYTES or not is_opaque:
        return lossless
    stream = io.BytesIO()
    texture.convert("RGB").save(stream, "JPEG", quality=_JPEG_QUALITY, subsampling=0)
    return stream.getvalue()


def colour_ramp(width: int, height: int) -> Image.Image:
    """Draw the colours that stand for a difference, from none at the left to the largest at the right."""
    stops = np.linspace(0, width - 1, len(RAMP_COLOURS))
    channels = [np.interp(np.arange(width), stops, channel) for channel in np.transpose(RAMP_COLOURS)]
    row = np.stack(channels, axis=1).astype(np.uint8)
    return Image.fromarray(np.tile(row, (height, 1, 1)))


def title_for_file(name: str) -> str:
    """Make a file's name printable, and short enough to fit above a panel."""
    title = "".join(letter if letter.isprintable() else "?" for letter in name)
    if len(title) <= _MAX_TITLE_LENGTH:
        return title
    kept = _MAX_TITLE_LENGTH - len("...")
    return f"...{title[-kept:]}"


def _draw_legend(sheet: Image.Image, top: int, ramp_span: float) -> None:
    """Draw the colour ramp, with the distance at each of its ends and a caption below it."""
    left = (sheet.width - _RAMP_WIDTH) // 2
    middle = top + _RAMP_HEIGHT // 2
    sheet.paste(colour_ramp(_RAMP_WIDTH, _RAMP_HEIGHT), (left, top))
    write = partial(ImageDraw.Draw(sheet).text, fill=_TEXT_COLOUR, font=ImageFont.load_default(_LEGEND_FONT_SIZE))
    write((left - _GAP_BESIDE_RAMP, middle), "0", anchor="rm")
    write((left + _RAMP_WIDTH + _GAP_BESIDE_RAMP, middle), f"{ramp_span:.3g}", anchor="lm")
    caption = "distance between the two results, in model units"
    write((sheet.width / 2, top + _CAPTION_BELOW_RAMP_TOP), caption, anchor="mm")


def side_by_side(panels: Mapping[str, Image.Image], ramp_span: float) -> Image.Image:
    """Lay panels of one size in a row, with their titles above and the legend of the colour ramp below."""
    width, height = max(panel.size for panel in panels.values())
    sheet = Image.new("RGB", (width * len(panels), _TITLE_HEIGHT + height + _LEGEND_HEIGHT), BACKGROUND)
    pen = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(_TITLE_FONT_SIZE)
    for index, (title, panel) in enumerate(panels.items()):
        sheet.paste(panel, (index * width, _TITLE_HEIGHT))
        pen.text(((index + 0.5) * width, _TITLE_CENTRE_Y), title, fill=_TEXT_COLOUR, font=font, anchor="mm")
    _draw_legend(sheet, _TITLE_HEIGHT + height + _GAP_ABOVE_RAMP, ramp_span)
    return sheet


def encode_png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def encode_gif(frames: Sequence[Image.Image], milliseconds: int) -> bytes:
    """Encode a looping GIF. One table of colours serves every frame, so that the colours do not flicker."""
    step = max(len(frames) // _GIF_SAMPLE_FRAMES, 1)
    samples = np.concatenate([np.asarray(frame) for frame in frames[::step]])
    colours = Image.fromarray(samples).quantize(_GIF_COLOURS)
    first, *rest = (frame.quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames)
    stream = io.BytesIO()
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    return stream.getvalue()
